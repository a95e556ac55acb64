//! Jobs that do as they are told, and an app that keeps a diary of them.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use skep::orm::Engine;
use skep::prelude::*;
use skep::testing::{Builder, TestApp};
use skep_jobs::{Job, Jobs, permanent};
use tokio::time::sleep;

#[derive(Default)]
pub struct Diary(Mutex<Vec<String>>);

fn write(site: &Site, line: &str) {
    site.service::<Diary>().unwrap().0.lock().unwrap().push(line.into());
}

fn has(site: &Site, line: &str) -> bool {
    site.service::<Diary>().unwrap().0.lock().unwrap().iter().any(|known| known == line)
}

pub fn diary(app: &TestApp) -> Vec<String> {
    app.site().service::<Diary>().unwrap().0.lock().unwrap().clone()
}

/// Lets the jobs go on that wait or block.
pub fn open_gate(app: &TestApp) {
    write(app.site(), "open");
}

struct WriteOnDrop<'a>(&'a Site);

impl Drop for WriteOnDrop<'_> {
    fn drop(&mut self) {
        write(self.0, "left");
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Do {
    Write(String),
    Enqueue(String),
    Fail(String),
    Refuse(String),
    Count(f64),
    Panic,
    Wait,
    Block,
}

pub fn note(text: &str) -> Do {
    Do::Write(text.into())
}

impl Job for Do {
    const NAME: &str = "do";
    const ATTEMPTS: u32 = 2;

    async fn run(self, site: Site) -> Result<(), BoxError> {
        match self {
            Self::Write(text) => write(&site, &text),
            Self::Enqueue(text) => Self::Write(text).enqueue(site.db()).await?,
            Self::Fail(error) => return Err(error.into()),
            Self::Refuse(error) => return Err(permanent(error)),
            Self::Count(number) => write(&site, &number.to_string()),
            Self::Panic => panic!("out of honey"),
            Self::Wait => {
                write(&site, "waiting");
                let _leaving = WriteOnDrop(&site);
                while !has(&site, "open") {
                    sleep(Duration::from_millis(5)).await;
                }
            }
            Self::Block => {
                write(&site, "blocking");
                let start = Instant::now();
                while !has(&site, "open") && start.elapsed() < PATIENCE {
                    std::thread::sleep(Duration::from_millis(5));
                }
            }
        }
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
pub struct Report(pub Do);

impl Job for Report {
    const NAME: &str = "report";
    const QUEUE: &str = "reports";

    async fn run(self, site: Site) -> Result<(), BoxError> {
        self.0.run(site).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct Endless;

impl Job for Endless {
    const NAME: &str = "endless";
    const TIMEOUT: Duration = Duration::from_millis(10);

    async fn run(self, _: Site) -> Result<(), BoxError> {
        std::future::pending().await
    }
}

/// A job of another build, whose name this build lacks or reads in another way.
#[derive(Serialize, Deserialize)]
pub struct Foreign<const HAS_KNOWN_NAME: bool>(pub String);

impl<const HAS_KNOWN_NAME: bool> Job for Foreign<HAS_KNOWN_NAME> {
    const NAME: &str = if HAS_KNOWN_NAME { "do" } else { "foreign" };

    async fn run(self, site: Site) -> Result<(), BoxError> {
        write(&site, &self.0);
        Ok(())
    }
}

pub fn builder(app: App) -> Builder {
    TestApp::builder(app.provide(Diary::default())).set("session_provider", "memory")
}

pub fn site(engine: Engine) -> Builder {
    let jobs = Jobs::new().job::<Do>().job::<Report>().job::<Endless>().queue("reports", 1);
    builder(App::new().part(jobs)).engine(engine)
}

pub fn url(app: &TestApp) -> &str {
    app.site().config().database_url.expose()
}

/// The state and the attempts of every job, as in `done 1`.
pub async fn states(app: &TestApp) -> Vec<String> {
    let rows = sql("SELECT state, attempts FROM skep_jobs ORDER BY id");
    let rows: Vec<(String, i64)> = rows.fetch_all(app.db()).await.unwrap();
    rows.into_iter().map(|(state, attempts)| format!("{state} {attempts}")).collect()
}

pub async fn until_states(app: &TestApp, expected: &[&str]) {
    until(&format!("the jobs are {expected:?}"), async || states(app).await == expected).await;
}

pub async fn until_diary(app: &TestApp, expected: &[&str]) {
    until(&format!("the diary is {expected:?}"), async || diary(app) == expected).await;
}

/// Returns once the lease of job 1 has been renewed past the end that it has now.
pub async fn outlast_lease(app: &TestApp) {
    let end = async || {
        let select = sql("SELECT due_at FROM skep_jobs WHERE id = 1");
        select.fetch_one::<(i64,)>(app.db()).await.unwrap().0
    };
    let first = end().await;
    until("a whole lease has passed", async || end().await > first + 2000).await;
}

const PATIENCE: Duration = Duration::from_secs(30);

pub async fn until(what: &str, holds: impl AsyncFn() -> bool) {
    let start = Instant::now();
    while !holds().await {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        sleep(Duration::from_millis(10)).await;
    }
}
