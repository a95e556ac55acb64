//! `migrate make`, from models to tables with rows.

mod changes;
mod conversions;
mod hand_written;
mod older;
mod random;
mod refusals;

use std::fs;
use std::path::PathBuf;

use skep_orm::__private::Table;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Migrations, Result};
use tempfile::TempDir;

type Models<'a> = &'a [&'static Table];

/// A migrations folder for one engine.
struct Folder {
    root: TempDir,
    engine: Engine,
}

impl Folder {
    fn new(engine: Engine) -> Self {
        let root = TempDir::new().unwrap();
        fs::create_dir(root.path().join(engine.name())).unwrap();
        Self { root, engine }
    }

    fn changes(&self, models: Models<'_>) -> Result<Vec<String>> {
        Ok(Migrations::default().draft_for(models, self.root.path())?.changes().to_vec())
    }

    fn make(&self, models: Models<'_>, allows_drop: bool) -> Result<Vec<PathBuf>> {
        let written = Migrations::default()
            .draft_for(models, self.root.path())?
            .write("step", allows_drop)?;
        assert_eq!(self.changes(models).unwrap(), [""; 0], "{}", self.text());
        Ok(written)
    }

    fn by_hand(&self, version: i64, up: &str) {
        for (half, text) in [("up", up), ("down", "-- Nothing.")] {
            let name = format!("{}/{version}_by_hand.{half}.sql", self.engine.name());
            fs::write(self.root.path().join(name), text).unwrap();
        }
    }

    fn files(&self) -> Vec<(String, String)> {
        let entries =
            self.root.path().join(self.engine.name()).read_dir().unwrap().map(Result::unwrap);
        let name = |entry: &fs::DirEntry| {
            format!("{}/{}", self.engine.name(), entry.file_name().display())
        };
        let mut files: Vec<_> =
            entries.map(|it| (name(&it), fs::read_to_string(it.path()).unwrap())).collect();
        files.sort();
        files
    }

    fn text(&self) -> String {
        self.files().into_iter().map(|(name, text)| format!("\n==== {name}\n{text}")).collect()
    }

    fn migrations(&self) -> Migrations {
        let leak = |(name, text): (String, String)| (&*name.leak(), text.leak().as_bytes());
        Migrations::new(self.files().into_iter().map(leak).collect::<Vec<_>>().leak())
    }
}

/// A folder and its database.
struct Site<'a> {
    folder: Folder,
    test: &'a TestDb,
    db: Db,
}

impl<'a> Site<'a> {
    async fn new(test: &'a TestDb) -> Self {
        let db = test.connect().await;
        Self { folder: Folder::new(db.engine()), test, db }
    }

    async fn migrate(&mut self) -> Result<()> {
        let outcome = self.folder.migrations().up(&self.db).await.map(drop);
        self.reconnect().await;
        outcome
    }

    async fn change_to(&mut self, models: Models<'_>) {
        self.folder.make(models, true).unwrap();
        self.migrate().await.unwrap_or_else(|error| panic!("{error}{}", self.folder.text()));
    }

    async fn revert(&mut self) {
        let outcome = self.folder.migrations().down(&self.db, 1).await;
        outcome.unwrap_or_else(|error| panic!("{error}{}", self.folder.text()));
        self.reconnect().await;
    }

    /// As a restarted app would, since PostgreSQL's prepared statements know the old types.
    async fn reconnect(&mut self) {
        if self.db.engine() == Engine::Postgres {
            std::mem::replace(&mut self.db, self.test.connect().await).close().await;
        }
    }

    async fn run(&self, statement: &str) {
        sql(statement.to_owned()).execute(&self.db).await.unwrap();
    }

    async fn refuses(&self, statement: &str) -> bool {
        sql(statement.to_owned()).execute(&self.db).await.is_err()
    }

    async fn all<T: Field>(&self, query: &str) -> Vec<T> {
        let rows = sql(query.to_owned()).fetch_all::<(T,)>(&self.db).await.unwrap();
        rows.into_iter().map(|(value,)| value).collect()
    }
}

/// The table of a model that is defined on the spot.
macro_rules! model {
    ($(#[$option:meta])* $table:literal { $($fields:tt)* }) => {{
        #[derive(skep_orm::Model)]
        #[model(table = $table)]
        $(#[$option])*
        struct Row { $($fields)* }
        <Row as skep_orm::Model>::table()
    }};
}
use model;
