//! Whether the folders that the site writes to can be written.

use std::path::Path;

use super::{Finding, Level};
use crate::base::config::Config;
use crate::base::keys::KEY_FILE;
use crate::orm;
use crate::systems::input;
use crate::systems::session;

pub(super) fn check(config: &Config) -> Vec<Finding> {
    let folder_of = |file: &Path| config.root.join(file).parent().map(Path::to_owned);
    let generates_key = config.secret_key.is_none() && !config.root.join(KEY_FILE).exists();
    let folders = [
        ("log_dir", config.log_dir.clone()),
        ("secret_key", folder_of(KEY_FILE.as_ref()).filter(|_| generates_key)),
        (
            "database_url",
            orm::sqlite_file(config.database_url.expose()).and_then(|file| folder_of(&file)),
        ),
        ("session_provider_config", session::folder(config)),
        ("unix_socket", config.unix_socket.as_deref().and_then(folder_of)),
    ];
    let unwritable = folders.into_iter().filter_map(|(setting, folder)| {
        let folder = folder?;
        let error = try_writing(&folder).err()?.kind();
        let message = format!(
            "cannot write in {} ({error}); let this user write there, or change {setting}",
            folder.display()
        );
        Some(Finding::new(Level::Error, setting, message))
    });
    unwritable.chain(uploads(config)).collect()
}

pub(super) fn uploads(config: &Config) -> Option<Finding> {
    let own = config.root.join(input::TEMPORARY_FOLDER);
    tempfile::tempfile().map(drop).or_else(|_| try_writing(&own)).err()?;
    let message = format!(
        "uploads fail, because neither {} nor {} can be written; name a writable folder in TMPDIR",
        std::env::temp_dir().display(),
        own.display()
    );
    Some(Finding::new(Level::Warning, "TMPDIR", message))
}

/// A missing folder is made at start-up, so it is the nearest one above that counts.
fn try_writing(folder: &Path) -> std::io::Result<()> {
    tempfile::tempfile_in(folder.ancestors().find(|path| path.exists()).unwrap_or(folder)).map(drop)
}
