//! The smallest app with attachments. `tests/system/test_files.py` runs it against a real bucket.

use skep::prelude::*;
use skep_files::StoredFile;

#[derive(Model)]
#[model(table = "papers")]
struct Paper {
    id: i64,
    #[model(references = StoredFile)]
    scan_id: Option<i64>,
}

/// The sweep takes its lease here. The starter's migrations make this table for a real app.
#[derive(Model)]
#[model(table = "skep_task_leases")]
struct Lease {
    #[model(key, length = 100)]
    name: String,
    tick: i64,
    held_until: i64,
}

#[derive(serde::Deserialize, validator::Validate)]
struct PaperForm {
    scan: Upload,
}

struct PapersController;

#[controller]
impl PapersController {
    pub async fn create(&self, site: Site, form: Valid<PaperForm>) -> Result<String> {
        let file = StoredFile::store(&site, &form.scan).await?;
        Ok(Paper { id: 0, scan_id: Some(file.id) }.insert(site.db()).await?.id.to_string())
    }

    pub async fn show(&self, id: i64, req: &Request) -> Result<Response> {
        let paper = Paper::find(req.site().db(), id).await?.or_not_found()?;
        StoredFile::download(req, paper.scan_id).await
    }

    pub async fn destroy(&self, id: i64, site: Site) -> Result<&'static str> {
        let paper = Paper::find(site.db(), id).await?.or_not_found()?;
        paper.delete(site.db()).await?;
        StoredFile::discard(&site, paper.scan_id).await;
        Ok("Deleted")
    }
}

fn routes(r: &mut Router) {
    r.resource("/papers", PapersController);
}

fn main() -> std::process::ExitCode {
    let migrations = skep::orm::migrations!("examples/migrations");
    App::new().part(skep_files::Files).migrations(migrations).routes(routes).run()
}
