//! The `db` commands.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::Subcommand;

use super::output;
use crate::base::config::Config;
use crate::orm::schema::{self, Progress};
use crate::orm::{Db, Options};
use crate::{App, BoxError};

const BAR_WIDTH: usize = 24;
/// Returns to the start of the terminal's line, and clears it.
const CLEAR_LINE: &str = "\r\x1b[K";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print Rust models for the tables that the database has
    Inspect {
        /// Only these tables, in place of all
        #[arg(value_name = "TABLE")]
        tables: Vec<String>,
    },
    /// Copy the whole database to an empty one of any engine
    Copy {
        /// The empty database
        #[arg(long, value_name = "URL")]
        to: Option<String>,
        // Taken only so that the parser does not repeat a password in its error.
        #[arg(hide = true)]
        stray: Vec<String>,
    },
    /// Copy a SQLite database to a new file, also while the site serves
    Backup {
        /// The file to create
        file: PathBuf,
    },
}

pub(super) async fn run(command: Command, app: &App, config: &Config) -> Result<(), BoxError> {
    let options = Options::default()
        .root(&config.root)
        .timeout(config.database_timeout)
        .statement_timeout(Duration::ZERO);
    let db = Db::open_existing(config.database_url.expose(), options).await;
    let db = db.map_err(|error| format!("{error}; check database_url"))?;
    let outcome = take(command, &db, app, config).await;
    db.close().await;
    outcome
}

async fn take(command: Command, db: &Db, app: &App, config: &Config) -> Result<(), BoxError> {
    match command {
        Command::Inspect { tables } => output::line(schema::inspect(db, &tables).await?.trim_end()),
        Command::Copy { to: Some(url), stray } if stray.is_empty() => copy(db, &url, app).await?,
        Command::Copy { .. } => return Err("name the one target as `db copy --to URL`".into()),
        Command::Backup { file } => {
            let file = config.root.join(file);
            let size = db.back_up(&file).await?;
            output::line(format!("Wrote {} ({size} bytes), and checked it.", file.display()));
        }
    }
    Ok(())
}

async fn copy(db: &Db, url: &str, app: &App) -> Result<(), BoxError> {
    let (mut tables, mut rows) = (0, 0);
    let mut report = |progress: Progress<'_>| {
        draw("");
        match progress {
            Progress::Migrated(0) => {}
            Progress::Migrated(count) => {
                let migrations = counted(count as u64, "migration");
                output::line(format!("Applied {migrations} to the target."));
            }
            Progress::Remark(remark) => eprintln!("warning: {remark}"),
            Progress::Rows(table, done, all) => draw(&bar(table, done, all)),
            Progress::Table(table, count) => {
                (tables, rows) = (tables + 1, rows + count);
                output::line(format!("  {table}: {}", counted(count, "row")));
            }
        }
    };
    let outcome = db.copy_to(url, &Vec::from_iter(app.all_migrations()), &mut report).await;
    draw("");
    outcome?;
    output::line(format!(
        "Copied {} in {}, and the counts agree. Set database_url to the target to use it.",
        counted(rows, "row"),
        counted(tables, "table")
    ));
    Ok(())
}

/// Replaces the terminal's last line. A file or a pipe gets nothing.
fn draw(line: &str) {
    let mut terminal = std::io::stderr();
    if terminal.is_terminal() {
        _ = write!(terminal, "{CLEAR_LINE}{line}");
    }
}

fn bar(table: &str, done: u64, all: u64) -> String {
    let filled = "#".repeat((done.min(all) * BAR_WIDTH as u64 / all.max(1)) as usize);
    format!("  {table:.28} [{filled:-<BAR_WIDTH$}] {done}/{all}")
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
