//! A small site for the tests that kill workers, and for the benchmark.

use std::fs::File;
use std::io::Write;
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use skep::prelude::*;
use skep_jobs::{Job, Jobs};

/// Writes its start and its end to `drill.txt`, and also if another run of it is going on.
#[derive(Serialize, Deserialize)]
struct Pause {
    number: u32,
    ms: u64,
}

impl Job for Pause {
    const NAME: &str = "pause";

    async fn run(self, _: Site) -> Result<(), BoxError> {
        let note = |event: &str| {
            let line = format!("{event} {} {}\n", self.number, std::process::id());
            File::options().create(true).append(true).open("drill.txt")?.write_all(line.as_bytes())
        };
        // The system releases this lock when its process is killed.
        std::fs::create_dir_all("locks")?;
        let lock = File::create(format!("locks/{}", self.number))?;
        note(if lock.try_lock().is_ok() { "start" } else { "overlap" })?;
        let start = Instant::now();
        while start.elapsed() < Duration::from_millis(self.ms) && !std::fs::exists("hurry")? {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(note("end")?)
    }
}

#[derive(Serialize, Deserialize)]
struct Empty;

impl Job for Empty {
    const NAME: &str = "empty";

    async fn run(self, _: Site) -> Result<(), BoxError> {
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
struct Refuse(String);

impl Job for Refuse {
    const NAME: &str = "refuse";

    async fn run(self, _: Site) -> Result<(), BoxError> {
        Err(skep_jobs::permanent(self.0))
    }
}

#[derive(clap::Subcommand)]
enum Command {
    /// Enqueue jobs that each take some milliseconds, or until the file `hurry` exists
    Pauses { count: u32, ms: u64 },
    /// Enqueue jobs that do nothing
    Empties { count: u32 },
    /// Enqueue a job that fails
    Refuse { error: String },
    /// Print how many single rows are inserted in a second
    Inserts { each: u32, writers: u32 },
}

async fn run(command: Command, site: Site) -> Result<(), BoxError> {
    let db = site.db();
    match command {
        Command::Pauses { count, ms } => {
            enqueue_all(db, (0..count).map(|number| Pause { number, ms })).await?;
        }
        Command::Empties { count } => enqueue_all(db, (0..count).map(|_| Empty)).await?,
        Command::Refuse { error } => Refuse(error).enqueue(db).await?,
        Command::Inserts { each, writers } => {
            sql("DROP TABLE IF EXISTS plain").execute(db).await?;
            sql("CREATE TABLE plain (id integer PRIMARY KEY, note text)").execute(db).await?;
            let start = Instant::now();
            let write = async |writer| {
                for row in 0..each {
                    let insert = sql("INSERT INTO plain VALUES (?, 'note')");
                    insert.bind(i64::from(row * writers + writer)).execute(db).await?;
                }
                Ok::<_, BoxError>(())
            };
            try_join_all((0..writers).map(write)).await?;
            println!("{}", f64::from(each * writers) / start.elapsed().as_secs_f64());
        }
    }
    Ok(())
}

async fn enqueue_all(db: &Db, jobs: impl Iterator<Item = impl Job>) -> Result<(), BoxError> {
    let transaction = db.begin().await?;
    for job in jobs {
        job.enqueue(&transaction).await?;
    }
    Ok(transaction.commit().await?)
}

fn main() -> std::process::ExitCode {
    let jobs = Jobs::new().job::<Pause>().job::<Empty>().job::<Refuse>();
    App::new().part(jobs).commands(run).run()
}
