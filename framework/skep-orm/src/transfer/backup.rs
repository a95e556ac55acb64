//! Copies a live SQLite database to a new file.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::session::Session;
use crate::{BoxError, Db, Engine, Error, Options, Result, sql};

/// What SQLite adds to a database's name for the files that belong to it.
const COMPANIONS: [&str; 3] = ["-wal", "-shm", "-journal"];

impl Db {
    /// What `db backup` calls. It returns the size of the file.
    #[doc(hidden)]
    pub async fn back_up(&self, file: &Path) -> Result<u64> {
        let Some(source) = self.0.address.file() else {
            let tool = if self.engine() == Engine::Postgres { "pg_dump" } else { "mariadb-dump" };
            return Err(Error::other(format!(
                "`db backup` is for SQLite, and the database is {}; use {tool}, as docs/backups.md shows",
                self.0.address
            )));
        };
        let explain =
            |cause| Error::other(format!("cannot back up to {}: {cause}", file.display()));
        self.write_backup(source, file).await.map_err(explain)
    }

    async fn write_backup(&self, source: &Path, file: &Path) -> Result<u64, BoxError> {
        if file.is_dir() || file.to_string_lossy().ends_with(std::path::is_separator) {
            return Err("that is a folder; name the file to create".into());
        }
        let file = std::path::absolute(file)?;
        if file.symlink_metadata().is_ok() {
            return Err(
                "it exists already, and a backup never overwrites; choose a new name".into()
            );
        }
        let (folder, name) = file.parent().zip(file.file_name()).ok_or("it names no file")?;
        fs::create_dir_all(folder)?;
        let file = folder.canonicalize()?.join(name);
        if companions(&source.canonicalize()?).contains(&file) {
            return Err("SQLite needs that name for the database itself; choose another".into());
        }
        if let Some(stale) = companions(&file).iter().find(|path| path.exists()) {
            let stale = stale.display();
            return Err(format!("SQLite would mix {stale} into it; choose another name").into());
        }

        // Only its owner can read a temporary file, and it is removed if anything fails.
        let partial = tempfile::Builder::new().suffix(".partial").tempfile_in(folder)?;
        let path = partial.path().to_str().ok_or("the folder's name is not UTF-8")?;
        let session = Session::open(self).await?;
        let written = sql("VACUUM INTO ?").bind(path).execute(&session).await;
        session.close().await;
        written?;
        check(path).await?;
        partial.as_file().sync_all()?;
        let size = partial.persist_noclobber(&file).map_err(|it| it.error)?.metadata()?.len();
        if cfg!(unix) {
            File::open(folder)?.sync_all()?;
        }
        Ok(size)
    }
}

fn companions(database: &Path) -> [PathBuf; 3] {
    COMPANIONS.map(|ending| {
        let mut name = database.as_os_str().to_owned();
        name.push(ending);
        name.into()
    })
}

async fn check(path: &str) -> Result<(), BoxError> {
    let path = percent_encoding::utf8_percent_encode(path, percent_encoding::NON_ALPHANUMERIC);
    let options = Options::default().statement_timeout(std::time::Duration::ZERO);
    let copy = Db::open_existing(&format!("sqlite://{path}"), options).await?;
    let verdict = sql("PRAGMA integrity_check(1)").fetch_one::<(String,)>(&copy).await;
    copy.close().await;
    match verdict?.0.as_str() {
        "ok" => Ok(()),
        fault => Err(format!("the copy fails SQLite's integrity check: {fault}").into()),
    }
}
