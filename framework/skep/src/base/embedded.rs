//! Files built into the binary.

use std::fmt;

/// A folder's files inside the binary, as `embed!` makes them. Files on disk win over these.
#[derive(Clone, Copy, Default)]
pub struct Embedded(&'static [(&'static str, &'static [u8])]);

impl Embedded {
    /// Takes each file's `/`-separated name and its contents.
    pub const fn new(files: &'static [(&'static str, &'static [u8])]) -> Self {
        Self(files)
    }

    pub(crate) fn files(self) -> &'static [(&'static str, &'static [u8])] {
        self.0
    }
}

impl fmt::Debug for Embedded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|(name, _)| name)).finish()
    }
}
