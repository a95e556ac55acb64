//! Lets a model's form store a file, with `#[form(file = ..)]`.

use skep::Attachment;
use skep::prelude::*;

use crate::StoredFile;

impl Attachment for StoredFile {
    async fn keep(site: &Site, upload: &Upload) -> Result<i64> {
        Ok(Self::store(site, upload).await?.id)
    }

    async fn release(site: &Site, key: i64) {
        Self::discard(site, key).await;
    }

    async fn send(req: &Request, key: i64) -> Result<Response> {
        Self::download(req, key).await
    }

    fn file_name(&self) -> &str {
        &self.name
    }
}
