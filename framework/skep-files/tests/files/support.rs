//! An app that takes files and gives them back.

use std::path::PathBuf;

use chrono::{TimeDelta, Utc};
use serde::Deserialize;
use skep::prelude::*;
use skep::testing::{Builder, TestApp, TestResponse};
use skep_files::{Files, KB, Rule, StoredFile, limit};

pub const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

const SCAN: Rule = |file| limit(file, KB, &["image/*", "application/pdf"]);
const PAGES: Rule<[Upload]> = |files| limit(files, KB, &["text/plain"]);

#[derive(Deserialize, validator::Validate)]
struct Form {
    #[validate(custom(function = "skep_files::max_mb::<1>"))]
    file: Upload,
    #[validate(custom(function = "skep_files::max_mb::<1>"))]
    extra: Option<Upload>,
    #[validate(custom(function = "SCAN"))]
    scan: Option<Upload>,
    #[serde(default)]
    #[validate(custom(function = "PAGES"))]
    pages: Vec<Upload>,
}

struct FilesController;

#[controller]
impl FilesController {
    pub async fn create(&self, site: Site, form: Valid<Form>) -> Result<Json<StoredFile>> {
        Ok(Json(StoredFile::store(&site, &form.file).await?))
    }

    pub async fn index(&self, req: &Request) -> Result<Response> {
        StoredFile::download(req, None).await
    }

    pub async fn show(&self, id: i64, req: &Request) -> Result<Response> {
        StoredFile::download(req, id).await
    }
}

pub fn builder() -> Builder {
    let app = App::new().part(Files).routes(|r| _ = r.resource("/files", FilesController));
    TestApp::builder(app).set("session_provider", "memory").set("enable_xsrf", false)
}

/// With the table in which the sweep takes its lease, as every app's migrations make it.
pub async fn start() -> TestApp {
    let app = builder().start().await;
    let columns = "name varchar(100) PRIMARY KEY, tick bigint, held_until bigint";
    run(&app, &format!("CREATE TABLE skep_task_leases ({columns})")).await;
    app
}

pub async fn run(app: &TestApp, statement: &str) {
    sql(statement.to_owned()).execute(app.db()).await.unwrap();
}

pub async fn post(app: &TestApp, files: &[(&str, &str, &[u8])]) -> TestResponse {
    let client = app.client();
    let request = client.request(Method::POST, "/files").header("accept", "application/json");
    request.multipart(&[], files).send().await
}

pub async fn store(app: &TestApp, name: &str, content: &[u8]) -> StoredFile {
    let path = app.root().join("source");
    std::fs::write(&path, content).unwrap();
    StoredFile::store_path(app.site(), path, name).await.unwrap()
}

/// Makes every file older than the grace time, and sweeps.
pub async fn sweep_later(app: &TestApp) -> Result<(), String> {
    let change = StoredFile::CREATED_AT.set(Utc::now() - TimeDelta::hours(25));
    StoredFile::query().update(app.db(), [change]).await.unwrap();
    app.run_task("files_sweep").await
}

pub fn contents(app: &TestApp) -> Vec<PathBuf> {
    let list =
        |folder: PathBuf| folder.read_dir().into_iter().flatten().map(|it| it.unwrap().path());
    list(app.root().join("data/files")).flat_map(list).collect()
}

/// How many files the table has, and how many the folder has.
pub async fn counts(app: &TestApp) -> (u64, usize) {
    (StoredFile::query().count(app.db()).await.unwrap(), contents(app).len())
}
