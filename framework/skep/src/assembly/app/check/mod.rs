//! Finds what is risky for production, without changing anything.

mod folders;
mod settings;

use serde::Serialize;

use super::App;
use super::extend::SettingCheck;
use crate::BoxError;
use crate::assembly::admin;
use crate::assembly::server;
use crate::base::config::{Config, Fault};
use crate::base::error::describe;
use crate::base::program::program;
use crate::orm::{self, Db};
use crate::systems::cache::Cache;
use crate::systems::session;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Error,
    Warning,
}

/// What is wrong with a setting, and the remedy.
#[derive(Debug, Serialize)]
pub(crate) struct Finding {
    pub(crate) level: Level,
    pub(crate) setting: String,
    pub(crate) message: String,
}

impl Finding {
    fn new(level: Level, setting: &str, message: impl Into<String>) -> Self {
        Self { level, setting: setting.to_owned(), message: message.into() }
    }

    pub(crate) fn of(level: Level, fault: &Fault) -> Self {
        Self::new(level, &fault.setting, &fault.message)
    }

    fn failure<T>(setting: &str, outcome: Result<T, BoxError>) -> Option<Self> {
        outcome.err().map(|error| Self::new(Level::Error, setting, describe(&*error)))
    }

    /// The findings that do not stop start-up, and so are logged. A developer is spared the rest.
    pub(crate) fn log_all(config: &Config, uses_memcached: bool, added: Vec<Self>) {
        let mut found = settings::check(config, uses_memcached);
        found.extend(added);
        if config.is_dev() && cfg!(debug_assertions) {
            found.clear();
        }
        for Self { level, setting, message } in found.into_iter().chain(folders::uploads(config)) {
            match level {
                Level::Error => tracing::error!(target: "skep::check", "{setting}: {message}"),
                Level::Warning => tracing::warn!(target: "skep::check", "{setting}: {message}"),
            }
        }
    }
}

impl App {
    /// What the app's and its parts' own checks find.
    pub(crate) fn added_findings(&self, config: &Config) -> Vec<Finding> {
        let finding = |(setting, check): &(&str, SettingCheck)| match check(config) {
            Ok(warning) => warning.map(|message| Finding::new(Level::Warning, setting, message)),
            error => Finding::failure(setting, error),
        };
        self.setting_checks.iter().filter_map(finding).collect()
    }

    /// Errors come first.
    pub(crate) async fn check(&self, config: &Config) -> Vec<Finding> {
        let mut found = settings::check(config, self.uses_memcached(config));
        found.extend(config.warnings().iter().map(|fault| Finding::of(Level::Warning, fault)));
        found.extend(Finding::failure("admin_password", admin::check(config).map_err(Into::into)));
        found.extend(Finding::failure("https_cert_file", server::check_tls(config)));
        found.extend(folders::check(config));
        found.extend(self.added_findings(config));
        found.extend(Finding::failure("cache_provider_config", Cache::open(config).await));

        // Opening a SQLite file that is not there would create it.
        let file =
            orm::sqlite_file(config.database_url.expose()).map(|file| config.root.join(file));
        let db = match file.filter(|file| !file.exists()) {
            Some(file) => {
                found.push(pending(
                    config,
                    &format!("there is no database at {} yet", file.display()),
                ));
                None
            }
            None => {
                let db = Self::connect(config).await;
                db.map_err(|error| found.extend(Finding::failure::<()>("database_url", Err(error))))
                    .ok()
            }
        };
        if let Some(db) = &db {
            found.extend(orm::quietly(self.check_database(config, db)).await);
        }
        let store = session::check_store(config, db.as_ref(), &self.session_providers).await;
        found.extend(Finding::failure("session_provider_config", store));
        if let Some(db) = db {
            db.close().await;
        }
        found.sort_by_key(|finding| finding.level);
        found
    }

    async fn check_database(&self, config: &Config, db: &Db) -> Vec<Finding> {
        let error = |message: String| Finding::new(Level::Error, "database_url", message);
        let read_only = db.ping_writable().await.err();
        let mut found = Vec::from_iter(
            read_only.map(|cause| error(format!("{cause}; name the primary server"))),
        );
        for migrations in self.all_migrations() {
            match migrations.pending(db).await {
                Ok(lacking) if lacking.is_empty() => {}
                Ok(lacking) => {
                    let names: Vec<String> =
                        lacking.into_iter().map(|migration| migration.name).collect();
                    found.push(pending(
                        config,
                        &format!("these migrations are pending: {}", names.join(", ")),
                    ));
                }
                Err(cause) => found.push(error(describe(&cause))),
            }
            for newer in migrations.unknown(db).await.unwrap_or_default() {
                let message = format!(
                    "the database has the migration {}_{}, which this build lacks; deploy the newer build",
                    newer.version, newer.name
                );
                found.push(Finding::new(Level::Warning, "database_url", message));
            }
        }
        found
    }
}

fn pending(config: &Config, what: &str) -> Finding {
    let (level, effect) = match config.auto_migrate {
        true => (Level::Warning, "the next start will migrate"),
        false => (Level::Error, "the site will not start"),
    };
    let message = format!("{what}, so {effect}; run `{} migrate`", program());
    Finding::new(level, "auto_migrate", message)
}
