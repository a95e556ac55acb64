//! Where the contents are: in a folder or in a bucket.

#[cfg(feature = "s3")]
mod address;
#[cfg(feature = "s3")]
mod bucket;
mod folder;
#[cfg(feature = "s3")]
mod http;

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::Path;

use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};
use skep::prelude::{Bytes, Error, Result, Service, Site};

use self::folder::Folder;

/// How much of a file is in memory at a time.
pub(crate) const CHUNK: usize = 128 * 1024;

pub(crate) type Pieces = BoxStream<'static, io::Result<Bytes>>;

pub(crate) enum Store {
    Folder(Folder),
    #[cfg(feature = "s3")]
    Bucket(Box<bucket::Bucket>),
}

impl Store {
    /// Reads a `files_url`. An error never repeats it, because it may hold a secret.
    pub(crate) fn open(url: &str, root: &Path) -> Result<Self, String> {
        match url.split_once("://") {
            None if url.is_empty() => Ok(Self::Folder(Folder(root.join("data/files")))),
            None if !url.starts_with("s3:") => Ok(Self::Folder(Folder(root.join(url)))),
            #[cfg(feature = "s3")]
            Some(("s3", rest)) => {
                let address = address::Address::parse(rest, |name| std::env::var(name).ok())?;
                Ok(Self::Bucket(Box::new(bucket::Bucket::new(address)?)))
            }
            #[cfg(not(feature = "s3"))]
            Some(("s3", _)) => {
                Err("names a bucket, and this build lacks the cargo feature `s3` of \
                                    skep-files; add features = [\"s3\"] to that dependency"
                    .into())
            }
            _ => {
                Err("is neither a folder, such as data/files, nor s3://BUCKET?region=REGION".into())
            }
        }
    }

    pub(crate) fn of(site: &Site) -> Result<Service<Self>> {
        let missing = "the app cannot keep files; add `.part(skep_files::Files)` to it";
        site.service().map_err(|_| Error::internal(missing))
    }

    pub(crate) fn is_local(&self) -> bool {
        matches!(self, Self::Folder(_))
    }

    pub(crate) async fn put(&self, key: &str, source: &Path, size: u64) -> io::Result<()> {
        match self {
            Self::Folder(folder) => folder.put(key, source, size).await,
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.put(key, source, size).await,
        }
    }

    pub(crate) async fn get(&self, key: &str, range: Range<u64>) -> io::Result<Pieces> {
        let length = range.end - range.start;
        let pieces = match self {
            _ if length == 0 => stream::empty().boxed(),
            Self::Folder(folder) => folder::read(&folder.path(key), range).await?,
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.get(key, range).await?,
        };
        Ok(exactly(pieces, length, key.to_owned()))
    }

    /// Content that is not there counts as removed.
    pub(crate) async fn remove(&self, key: &str) -> io::Result<()> {
        match self {
            Self::Folder(folder) => folder.remove(key).await,
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.remove(key).await,
        }
    }

    pub(crate) async fn ping(&self) -> io::Result<()> {
        match self {
            Self::Folder(folder) => folder.ping().await,
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.ping().await,
        }
    }

    /// What `check` says: a warning, or an error.
    pub(crate) fn check(&self, root: &Path) -> Result<Option<String>, String> {
        match self {
            Self::Folder(folder) => folder.check(root),
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => Ok(bucket.warning()),
        }
    }
}

/// Fails rather than pass off content of another length as the file.
fn exactly(pieces: Pieces, length: u64, key: String) -> Pieces {
    let counted = stream::try_unfold((pieces, length), async |(mut pieces, left)| {
        match pieces.try_next().await? {
            Some(piece) if piece.len() as u64 <= left => {
                let left = left - piece.len() as u64;
                Ok(Some((piece, (pieces, left))))
            }
            None if left == 0 => Ok(None),
            _ => Err(io::Error::other("it has not the size that was stored")),
        }
    });
    counted
        .inspect_err(move |error| tracing::error!("cannot read the content {key}: {error}"))
        .boxed()
}

pub(crate) fn to_error(error: io::Error) -> Error {
    match error.kind() {
        ErrorKind::TimedOut | ErrorKind::NotConnected => Error::unavailable(error),
        _ => Error::internal(error),
    }
}

/// Adds the path to an error.
pub(crate) fn failed(verb: &str, path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("cannot {verb} {}: {error}", path.display()))
}

pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_that_this_build_cannot_use_is_refused() {
        let refusal = |url| Store::open(url, Path::new("")).err().unwrap();
        assert!(refusal("gs://key:hush@shop").starts_with("is neither a folder"));
        #[cfg(not(feature = "s3"))]
        assert!(refusal("s3://shop").contains("the cargo feature `s3`"));
    }
}
