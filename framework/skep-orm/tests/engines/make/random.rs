//! Random changes to models whose tables have rows, migrated up and then all the way down.

use std::sync::OnceLock;

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use skep_orm::__private::{ColumnDefault, Facts, Index, OnDelete, Reference, Shape, Table};
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Kind, Value, schema};

use super::Site;

on_every_engine!(random_changes_keep_the_rows_and_can_be_reverted);

const SEEDS: u8 = 5;
const STEPS: usize = 10;
/// The types that every value here fits, as its digits.
const TYPES: [(Kind, Shape, Option<u32>); 7] = [
    (Kind::Int, Shape::of("i32"), None),
    (Kind::Int, Shape::of("i64"), None),
    (Kind::Text, Shape::of("String"), None),
    (Kind::Text, Shape::of("String"), Some(5)),
    (Kind::Text, Shape::of("String"), Some(40)),
    (Kind::Text, Shape::one_of(&["1", "2", "3"]), None),
    (Kind::Text, Shape::one_of(&["1", "2", "3", "4"]), None),
];

#[derive(Model)]
struct Parent {
    id: i64,
}

#[derive(Debug, Clone, Default)]
struct Column {
    name: &'static str,
    was: Option<&'static str>,
    sort: usize,
    is_optional: bool,
    has_default: bool,
    /// Whether its index is unique.
    index: Option<bool>,
    on_delete: Option<OnDelete>,
    values: [Option<i64>; 3],
}

#[derive(Debug, Clone, Default)]
struct Spec {
    name: &'static str,
    was: Option<&'static str>,
    columns: Vec<Column>,
}

impl Spec {
    fn change(&mut self, rng: &mut TestRng) {
        let name = &*format!("n{}", rng.random::<u32>()).leak();
        let (sort, flag) = (rng.random_range(0..TYPES.len()), rng.random::<bool>());
        let at = rng.random_range(0..self.columns.len());
        let (count, column) = (self.columns.len(), &mut self.columns[at]);
        match rng.random_range(0..11) {
            0 | 1 => {
                let has_default = !flag || rng.random();
                let values = [has_default.then_some(3); 3];
                self.columns.push(Column {
                    name,
                    sort,
                    is_optional: flag,
                    has_default,
                    values,
                    ..Column::default()
                });
            }
            // A required reference has no filler for the way down.
            2 if count > 2 && (column.is_optional || column.on_delete.is_none()) => {
                _ = self.columns.remove(at)
            }
            3 => (column.was, column.name) = (Some(column.name), name),
            4 => (self.was, self.name) = (Some(self.name), name),
            5 if column.on_delete.is_none() => column.sort = sort,
            6 if !column.is_optional => column.is_optional = true,
            6 => {
                (column.is_optional, column.has_default, column.values) =
                    (false, true, column.values.map(|it| it.or(Some(3))))
            }
            7 => column.has_default = !column.has_default,
            8 | 9 if column.index.is_some() => column.index = None,
            8 | 9 => column.index = Some(flag && column.values == [Some(1), Some(2), Some(3)]),
            _ if column.sort == 1 => {
                column.on_delete =
                    [None, Some(OnDelete::Cascade), Some(OnDelete::Restrict)][sort % 3];
            }
            _ => {}
        }
    }

    fn table(&self) -> &'static Table {
        let id = Parent::table();
        let (mut names, mut kinds, mut facts) =
            (id.columns.to_vec(), id.kinds.to_vec(), id.facts.to_vec());
        let mut indexes = Vec::new();
        for it in &self.columns {
            let (kind, shape, length) = TYPES[it.sort];
            indexes.extend(
                it.index.map(|is_unique| Index { columns: vec![names.len()].leak(), is_unique }),
            );
            names.push(it.name);
            kinds.push(kind);
            facts.push(Facts {
                shape: Shape { is_optional: it.is_optional, ..shape },
                length,
                default: it.has_default.then_some(match kind {
                    Kind::Int => ColumnDefault::Value(|| Ok(Value::Int(3))),
                    _ => ColumnDefault::Value(|| Ok(Value::Text("3".into()))),
                }),
                reference: it
                    .on_delete
                    .map(|on_delete| Reference { table: Parent::table, on_delete }),
                renamed_from: it.was,
                ..id.facts[0]
            });
        }
        Box::leak(Box::new(Table {
            name: self.name,
            columns: names.leak(),
            kinds: kinds.leak(),
            facts: facts.leak(),
            indexes: indexes.leak(),
            renamed_from: self.was,
            find_sql: [const { OnceLock::new() }; 3],
            ..*id
        }))
    }

    /// Checks the table against the model, and returns its whole schema.
    async fn check(&self, site: &Site<'_>) -> Vec<String> {
        let (table, files) =
            (schema::describe(&site.db, self.name).await.unwrap().unwrap(), site.folder.text());
        assert_eq!(table.columns.len(), self.columns.len() + 1, "{files}");
        let mut whole = Vec::new();
        for it in &self.columns {
            let (column, (kind, _, length)) = (table.column(it.name).unwrap(), TYPES[it.sort]);
            let is_unique = table.unique.iter().any(|columns| *columns == [it.name]);
            assert_eq!(
                (
                    column.kind,
                    column.is_nullable,
                    column.default.is_some(),
                    is_unique,
                    column.refers_to.is_some()
                ),
                (
                    Some(kind),
                    it.is_optional,
                    it.has_default,
                    it.index == Some(true),
                    it.on_delete.is_some()
                ),
                "{it:?}{files}"
            );
            assert!(
                length.is_none_or(|length| column.sql_type.ends_with(&format!("({length})"))),
                "{files}"
            );
            whole.push(format!("{column:?}"));
        }
        let indexes = match site.db.engine() {
            Engine::Sqlite => "SELECT name FROM sqlite_master WHERE type = 'index' AND tbl_name",
            Engine::Postgres => {
                "SELECT indexname FROM pg_indexes WHERE schemaname = current_schema AND tablename"
            }
            _ => {
                "SELECT index_name FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name"
            }
        };
        whole.extend(site.all::<String>(&format!("{indexes} = '{}' ORDER BY 1", self.name)).await);
        whole
    }

    async fn check_values(&self, site: &Site<'_>, column: &Column) {
        let query = format!("SELECT {} FROM {} ORDER BY id", column.name, self.name);
        let stored: Vec<Option<i64>> = match TYPES[column.sort].0 {
            Kind::Int => site.all(&query).await,
            _ => site
                .all::<Option<String>>(&query)
                .await
                .into_iter()
                .map(|it| Some(it?.parse().unwrap()))
                .collect(),
        };
        assert_eq!(stored, column.values, "{column:?}{}", site.folder.text());
    }
}

async fn random_changes_keep_the_rows_and_can_be_reverted(test: &TestDb) {
    for seed in 0..SEEDS {
        let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut site = Site::new(test).await;
        let column =
            |name, sort| Column { name, sort, values: [1, 2, 3].map(Some), ..Column::default() };
        let columns = vec![column("a", 1), column("b", 2), column("c", 5)];
        let mut spec = Spec { name: "items", was: None, columns };
        site.change_to(&[Parent::table(), spec.table()]).await;
        site.run("INSERT INTO parent VALUES (1), (2), (3)").await;
        site.run("INSERT INTO items VALUES (1, 1, '1', '1'), (2, 2, '2', '2'), (3, 3, '3', '3')")
            .await;

        let mut earlier = vec![spec.check(&site).await];
        while earlier.len() <= STEPS {
            let old = spec.clone();
            (0..3).for_each(|_| spec.change(&mut rng));
            if !spec.follows(&old) {
                spec = old;
                continue;
            }
            let models = [Parent::table(), spec.table()];
            if site.folder.changes(&models).unwrap().is_empty() {
                continue;
            }
            site.change_to(&models).await;
            let schema = spec.check(&site).await;
            site.revert().await;
            assert_eq!(Some(&old.check(&site).await), earlier.last(), "{}", site.folder.text());
            site.migrate().await.unwrap_or_else(|error| panic!("{error}{}", site.folder.text()));
            assert_eq!(spec.check(&site).await, schema);
            for column in &spec.columns {
                spec.check_values(&site, column).await;
            }
            earlier.push(schema);
        }
        site.run(&format!("DELETE FROM {}", spec.name)).await;
        site.folder.migrations().reset(&site.db).await.unwrap();
        assert!(schema::describe(&site.db, "items").await.unwrap().is_none());
    }
}

impl Spec {
    /// Whether one migration can lead here. Changes that overlap may ask for what none can do.
    fn follows(&self, old: &Self) -> bool {
        let is_reachable = |new: &Column| {
            let before =
                old.columns.iter().find(|it| it.name == new.name || Some(it.name) == new.was);
            let start = before.map_or([None; 3], |it| it.values);
            let is_filled = new.has_default && (before.is_none() || !new.is_optional);
            start.map(|it| it.or(is_filled.then_some(3))) == new.values
        };
        let is_restorable = |it: &Column| {
            let is_kept =
                self.columns.iter().any(|new| new.name == it.name || new.was == Some(it.name));
            is_kept || it.is_optional || (it.on_delete.is_none() && it.index != Some(true))
        };
        [Some(self.name), self.was].contains(&Some(old.name))
            && self.columns.iter().all(is_reachable)
            && old.columns.iter().all(is_restorable)
    }
}
