//! Files built into the binary.

use std::fmt;

/// A folder's files inside the binary, as `embed!` makes them. Files on disk win over these.
#[derive(Clone, Copy, Default)]
pub struct Embedded {
    files: &'static [(&'static str, &'static [u8])],
    /// Where a debug build, which carries no files, finds those of a part.
    pub(crate) folder: Option<&'static str>,
}

impl Embedded {
    /// Takes each file's `/`-separated name and its contents.
    pub const fn new(files: &'static [(&'static str, &'static [u8])]) -> Self {
        Self { files, folder: None }
    }

    /// What `embed!` calls in a debug build.
    #[doc(hidden)]
    pub const fn in_folder(folder: &'static str) -> Self {
        Self { files: &[], folder: Some(folder) }
    }

    pub(crate) fn files(self) -> &'static [(&'static str, &'static [u8])] {
        self.files
    }
}

impl fmt::Debug for Embedded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.files.iter().map(|(name, _)| name)).finish()
    }
}
