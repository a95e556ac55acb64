//! Contents as files in a folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use futures_util::{StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncSeekExt};

use super::{CHUNK, Pieces, blocking, failed};

pub(crate) struct Folder(pub(super) PathBuf);

impl Folder {
    /// Two characters of the key name a subfolder, so that none grows too large.
    pub(super) fn path(&self, key: &str) -> PathBuf {
        self.0.join(key.get(..2).unwrap_or_default()).join(key)
    }

    pub(super) async fn put(&self, key: &str, source: &Path, size: u64) -> io::Result<()> {
        let (source, path) = (source.to_owned(), self.path(key));
        blocking(move || copy(&source, &path, size).map_err(failed("write", &path))).await
    }

    pub(super) async fn remove(&self, key: &str) -> io::Result<()> {
        let path = self.path(key);
        match tokio::fs::remove_file(&path).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome.map_err(failed("remove", &path)),
        }
    }

    pub(super) async fn ping(&self) -> io::Result<()> {
        let folder = self.0.clone();
        blocking(move || try_writing(&folder)).await
    }

    pub(super) fn check(&self, root: &Path) -> Result<Option<String>, String> {
        try_writing(&self.0)
            .map_err(|error| format!("{error}; let this user write there, or change files_url"))?;
        let warning = "is inside static/, where files are served to anyone; use data/files";
        Ok(self.0.starts_with(root.join("static")).then(|| warning.into()))
    }
}

pub(super) async fn read(path: &Path, range: Range<u64>) -> io::Result<Pieces> {
    let mut file = tokio::fs::File::open(path).await.map_err(failed("read", path))?;
    file.seek(SeekFrom::Start(range.start)).await?;
    let pieces = stream::try_unfold(file.take(range.end - range.start), async |mut file| {
        let mut piece = Vec::with_capacity(file.limit().min(CHUNK as u64) as usize);
        Ok((file.read_buf(&mut piece).await? > 0).then(|| (piece.into(), file)))
    });
    Ok(pieces.boxed())
}

/// Writes under the final name. Nothing refers to it yet, and the sweep would not find another.
fn copy(source: &Path, path: &Path, size: u64) -> io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let mut file = File::create_new(path)?;
    if io::copy(&mut File::open(source)?, &mut file)? != size {
        return Err(io::Error::other(format!("{} changed while it was stored", source.display())));
    }
    file.sync_all()?;
    // The new names must survive a power cut too. Not every system can sync a folder.
    for folder in path.ancestors().skip(1).take(2) {
        _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

/// A missing folder is made with the first file, so it is the nearest one above that counts.
fn try_writing(folder: &Path) -> io::Result<()> {
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(folder);
    tempfile::tempfile_in(nearest).map(drop).map_err(failed("write in", folder))
}
