//! A stored file: how it is made and read.

use std::io::{self, Read};
use std::path::Path;

use chrono::{DateTime, Utc};
use futures_util::Stream;
use ring::digest::{Context, SHA256};
use serde::Serialize;
use skep::prelude::*;

use crate::store::{self, CHUNK, Store};
use crate::{name, removal, sniff};

/// A file that never changes. It is kept for as long as a row refers to it.
///
/// ```
/// # use skep::prelude::*;
/// # use skep_files::StoredFile;
/// # #[derive(Model)] struct Ticket { id: i64, #[model(references = StoredFile)] attachment_id: Option<i64> }
/// async fn attach(site: &Site, mut ticket: Ticket, upload: &Upload) -> Result<()> {
///     let file = StoredFile::store(site, upload).await?;
///     let old = ticket.attachment_id.replace(file.id);
///     ticket.update(site.db()).await?;
///     StoredFile::discard(site, old).await;
///     Ok(())
/// }
/// ```
#[derive(Debug, Clone, Model, Serialize)]
#[model(table = "skep_files")]
pub struct StoredFile {
    /// What a row of the app refers to.
    pub id: i64,
    /// The name under which it downloads.
    #[model(length = 255)]
    pub name: String,
    /// The type, such as `image/png`, as found from the content.
    #[model(length = 100)]
    pub content_type: String,
    /// The size in bytes.
    pub size: i64,
    /// When it was stored.
    #[model(created)]
    pub created_at: DateTime<Utc>,
    #[serde(skip)]
    #[model(length = 32)]
    pub(crate) storage_key: String,
    #[serde(skip)]
    #[model(length = 64)]
    pub(crate) checksum: String,
}

impl StoredFile {
    /// Stores an upload. If no row refers to it after `files_grace`, it is removed again.
    ///
    /// It commits on a connection of its own, so call it before you begin a transaction.
    ///
    /// # Errors
    ///
    /// It fails if the database or the store does, and then keeps nothing.
    pub async fn store(site: &Site, upload: &Upload) -> Result<Self> {
        Self::store_path(site, upload.path(), upload.file_name()).await
    }

    /// As [`store`](Self::store), for a copy of the file at `path`, which will download as `name`.
    ///
    /// # Errors
    ///
    /// It also fails if `path` is not a file that can be read.
    pub async fn store_path(site: &Site, path: impl AsRef<Path>, name: &str) -> Result<Self> {
        let (store, path) = (Store::of(site)?, path.as_ref().to_owned());
        let (source, name) = (path.clone(), name::clean(name));
        let draft = store::blocking(move || {
            Self::examine(&source, name).map_err(store::failed("read", &source))
        });
        let draft = draft.await?;

        // The rows come first, so that the sweep knows of the content whenever the process dies.
        let transaction = site.db().begin().await?;
        let file = draft.insert(&transaction).await?;
        removal::expect_content(&transaction, &file).await?;
        transaction.commit().await?;

        let written = file.write(site, &store, &path).await;
        if written.is_err() {
            removal::abandon(site, &store, &file).await;
        }
        written.map(|()| file)
    }

    /// The content, a piece at a time.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// use futures_util::TryStreamExt;
    ///
    /// async fn count_lines(site: &Site, file: &skep_files::StoredFile) -> Result<usize> {
    ///     let (mut content, mut lines) = (file.read(site).await?, 0);
    ///     while let Some(piece) = content.try_next().await? {
    ///         lines += piece.iter().filter(|byte| **byte == b'\n').count();
    ///     }
    ///     Ok(lines)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It fails if the store does not answer or has lost the content. The stream gives an error
    /// rather than end early.
    pub async fn read(
        &self,
        site: &Site,
    ) -> Result<impl Stream<Item = io::Result<Bytes>> + Send + Unpin + use<>> {
        let store = Store::of(site)?;
        store.get(&self.storage_key, 0..self.length()).await.map_err(store::to_error)
    }

    pub(crate) fn length(&self) -> u64 {
        self.size.unsigned_abs()
    }

    async fn write(&self, site: &Site, store: &Store, path: &Path) -> Result<()> {
        store.put(&self.storage_key, path, self.length()).await.map_err(store::to_error)?;
        let swept =
            || Error::internal("the file was removed while it was stored; raise files_grace");
        Self::find(site.db(), self.id).await?.map(drop).ok_or_else(swept)
    }

    /// Reads the whole file, so it blocks.
    fn examine(path: &Path, name: String) -> io::Result<Self> {
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let (mut source, mut digest) = (std::fs::File::open(path)?, Context::new(&SHA256));
        let (mut piece, mut size) = (vec![0; CHUNK], 0);
        while let length @ 1.. = source.read(&mut piece)? {
            digest.update(&piece[..length]);
            size += length as i64;
        }
        Ok(Self {
            id: 0,
            content_type: sniff::file(path, &name)?.into(),
            name,
            size,
            created_at: Utc::now(),
            storage_key: hex::encode(rand::random::<[u8; 16]>()),
            checksum: hex::encode(digest.finish()),
        })
    }
}
