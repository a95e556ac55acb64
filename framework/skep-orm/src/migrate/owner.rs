//! Whose migrations these are. The app and each part keep their records in tables of their own.

#[derive(Debug, Clone, Copy, Default)]
pub(super) enum Owner {
    #[default]
    App,
    Part(&'static str),
}

impl Owner {
    pub(super) fn history_table(self) -> String {
        match self {
            Self::App => "_sqlx_migrations".into(),
            Self::Part(name) => format!("_skep_history_{name}"),
        }
    }

    pub(super) fn notes_table(self) -> String {
        match self {
            Self::App => "_skep_migration_notes".into(),
            Self::Part(name) => format!("_skep_notes_{name}"),
        }
    }

    /// A migration's name as people see it: `create_jobs`, or a part's `jobs/create_jobs`.
    pub(super) fn qualify(self, migration: &str) -> String {
        match self {
            Self::App => migration.into(),
            Self::Part(name) => format!("{name}/{migration}"),
        }
    }

    /// The command that works on these migrations.
    pub(super) fn command(self) -> String {
        match self {
            Self::App => "migrate".into(),
            Self::Part(name) => format!("migrate --part {name}"),
        }
    }
}
