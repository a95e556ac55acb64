//! The part that an app adds.

use skep::{App, BoxError, Part, Site, Startup, Task};

use crate::removal;
use crate::settings::{self, Settings};
use crate::store::Store;

/// Keeps the app's [files](crate::StoredFile) where `files_url` says, and sweeps up the unused ones.
///
/// Start-up fails if `files_url` or `files_grace` is not valid. A test always keeps its files in
/// `data/files` below its own root folder.
///
/// ```
/// let app = skep::App::new().part(skep_files::Files);
/// ```
#[derive(Debug, Clone, Copy, Default)]
pub struct Files;

impl Part for Files {
    const NAME: &str = "files";

    fn add_to(self, app: App) -> App {
        let sweep = Task::cron("files_sweep", "17 * * * *", removal::sweep);
        settings::add_to(app)
            .migrations(skep::orm::migrations!("migrations"))
            .on_start("files", open)
            .task(sweep.once_across_instances())
            .health_check("files", health)
    }
}

async fn open(startup: &mut Startup) -> Result<(), BoxError> {
    let config = startup.config();
    let settings: Settings = config.read()?;
    settings.grace().map_err(|fault| format!("files_grace {fault}"))?;
    let store = match startup.is_test() {
        true => Store::open("", &config.root),
        false => settings.store(config),
    };
    startup.provide(store.map_err(|fault| format!("files_url {fault}"))?);
    Ok(())
}

async fn health(site: Site) -> Result<(), BoxError> {
    Ok(Store::of(&site)?.ping().await?)
}
