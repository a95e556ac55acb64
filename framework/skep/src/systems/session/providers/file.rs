//! Sessions as files in one folder.
//!
//! A file holds the data, and its modification time is the expiry. So prolonging a session cannot
//! overwrite its data, and the garbage collector opens no session.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tempfile::NamedTempFile;

use crate::BoxError;
use crate::systems::session::{Provider, Record};

/// The folder may hold other files, which the garbage collector must leave alone.
const SESSION: &str = "skep-session";
const DRAFT: &str = "skep-draft";
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

pub(super) struct Files(Arc<Folder>);

struct Folder(PathBuf);

impl Files {
    pub(super) fn open(path: PathBuf) -> Result<Self, BoxError> {
        let folder = Folder(path);
        folder.draft(&Record::new(String::new(), 0)).and_then(|_| folder.lock()).map_err(
            |error| {
                format!(
                    "cannot write sessions to {}: {error}; set session_provider_config to a folder \
                 that this user can write",
                    folder.0.display()
                )
            },
        )?;
        Ok(Self(Arc::new(folder)))
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Folder) -> io::Result<T> + Send + 'static,
    ) -> Result<T, BoxError> {
        let folder = Arc::clone(&self.0);
        let result = tokio::task::spawn_blocking(move || work(&folder)).await?;
        result.map_err(|error| format!("{}: {error}", self.0.0.display()).into())
    }

    fn path(&self, id: &str) -> PathBuf {
        self.0.0.join(id).with_extension(SESSION)
    }
}

impl Provider for Files {
    async fn load(&self, id: &str) -> Result<Option<Record>, BoxError> {
        let path = self.path(id);
        self.run(move |_| if_found(read(&path))).await
    }

    async fn insert(&self, id: &str, record: &Record) -> Result<(), BoxError> {
        let (path, record) = (self.path(id), record.clone());
        self.run(move |folder| Ok(folder.draft(&record)?.into_temp_path().persist(path)?)).await
    }

    async fn update(&self, id: &str, record: &Record) -> Result<bool, BoxError> {
        let (path, record) = (self.path(id), record.clone());
        self.run(move |folder| {
            let draft = folder.draft(&record)?;
            let _lock = folder.lock()?;
            let exists = path.try_exists()?;
            if exists {
                draft.persist(path)?;
            }
            Ok(exists)
        })
        .await
    }

    async fn touch(&self, id: &str, expires_at: i64) -> Result<(), BoxError> {
        let path = self.path(id);
        let touch = move || File::options().write(true).open(path)?.set_modified(time(expires_at));
        self.run(|_| if_found(touch())).await.map(drop)
    }

    async fn delete(&self, id: &str) -> Result<bool, BoxError> {
        let path = self.path(id);
        self.run(move |folder| folder.remove(&path)).await
    }

    /// All in one call: it runs on its own thread and holds the lock for one file at a time.
    async fn delete_expired(&self, now: i64) -> Result<u64, BoxError> {
        self.run(move |folder| {
            folder.remove_older(DRAFT, time(now) - ABANDONED_AFTER)?;
            folder.remove_older(SESSION, time(now))
        })
        .await
    }

    async fn count(&self) -> Result<u64, BoxError> {
        self.run(|folder| folder.list(SESSION)?.try_fold(0, |count, path| path.map(|_| count + 1)))
            .await
    }
}

impl Folder {
    /// Writes a record under a temporary name, with mode 0600. Renaming it is atomic.
    fn draft(&self, record: &Record) -> io::Result<NamedTempFile> {
        let mut folder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(&self.0)?;

        let mut file = NamedTempFile::with_suffix_in(format!(".{DRAFT}"), &self.0)?;
        file.write_all(record.data.as_bytes())?;
        file.as_file().set_modified(time(record.expires_at))?;
        Ok(file)
    }

    /// Keeps a removal from falling between an update's check and its rename. It is a file lock
    /// because two processes share the folder during a hot update.
    fn lock(&self) -> io::Result<File> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options.write(true).create(true).open(self.0.join(".skep-lock"))?;
        file.lock()?;
        Ok(file)
    }

    fn remove(&self, path: &Path) -> io::Result<bool> {
        Ok(if_found(self.lock().and_then(|_lock| fs::remove_file(path)))?.is_some())
    }

    fn remove_older(&self, extension: &'static str, limit: SystemTime) -> io::Result<u64> {
        let mut removed = 0;
        for path in self.list(extension)? {
            let path = path?;
            let modified = if_found(fs::metadata(&path).and_then(|file| file.modified()))?;
            if modified.is_some_and(|modified| modified <= limit) && self.remove(&path)? {
                removed += 1;
            }
        }
        Ok(removed)
    }

    fn list(
        &self,
        extension: &'static str,
    ) -> io::Result<impl Iterator<Item = io::Result<PathBuf>>> {
        let entries = if_found(fs::read_dir(&self.0))?.into_iter().flatten();
        Ok(entries.map(|entry| Ok(entry?.path())).filter(move |path: &io::Result<PathBuf>| {
            path.as_ref().map_or(true, |path| path.extension() == Some(extension.as_ref()))
        }))
    }
}

fn read(path: &Path) -> io::Result<Record> {
    let (mut file, mut data) = (File::open(path)?, Vec::new());
    file.read_to_end(&mut data)?;
    let expiry = file.metadata()?.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
    let expires_at = expiry.as_millis().try_into().unwrap_or(i64::MAX);
    Ok(Record::new(String::from_utf8(data).unwrap_or_default(), expires_at))
}

fn time(unix_millis: i64) -> SystemTime {
    UNIX_EPOCH + Duration::from_millis(unix_millis.try_into().unwrap_or(0))
}

fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::systems::session::check_provider;
    use crate::systems::session::lifetime::now;

    #[tokio::test]
    async fn keeps_the_contract_even_after_its_folder_was_deleted() {
        let root = tempfile::tempdir().unwrap();
        let files = Files::open(root.path().join("sessions")).unwrap();
        fs::remove_dir_all(root.path().join("sessions")).unwrap();
        assert_eq!(files.count().await.unwrap(), 0);
        check_provider(&files).await.unwrap();
    }

    #[tokio::test]
    async fn the_collector_removes_abandoned_drafts_and_no_foreign_file() {
        let root = tempfile::tempdir().unwrap();
        let files = Files::open(root.path().into()).unwrap();
        let (_, draft) = files.0.draft(&Record::new("{}".into(), 0)).unwrap().keep().unwrap();
        let foreign = root.path().join("notes.txt");
        File::create(&foreign).unwrap().set_modified(UNIX_EPOCH).unwrap();

        assert_eq!(files.delete_expired(now()).await.unwrap(), 0);
        assert!(foreign.exists() && !draft.exists());
    }

    #[cfg(unix)]
    #[tokio::test]
    async fn only_the_owner_can_read_sessions() {
        use std::os::unix::fs::PermissionsExt;
        let root = tempfile::tempdir().unwrap();
        let files = Files::open(root.path().join("sessions")).unwrap();
        files.insert("id", &Record::new("{}".into(), now())).await.unwrap();

        let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        assert_eq!((mode(&files.0.0), mode(&files.path("id"))), (0o700, 0o600));
    }
}
