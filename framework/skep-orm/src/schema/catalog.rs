//! Every table of a database, with all that printing its model or copying its rows needs.

use super::constraints::{self, ForeignKey, Index};
use super::{describe, kind_of, quote};
use crate::{Engine, Executor, Kind, Result, sql};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sort {
    Table,
    /// PostgreSQL's table whose rows are in its partitions.
    Partitioned,
    /// A table of MySQL's that is outside transactions, such as MyISAM's.
    Untransacted,
    /// A table of SQLite's that a module such as FTS5 serves.
    Virtual,
    View,
}

/// A table or a view.
#[derive(Debug)]
pub(crate) struct Relation {
    pub(crate) name: String,
    pub(crate) sort: Sort,
    pub(crate) columns: Vec<Column>,
    pub(crate) key: Vec<String>,
    pub(crate) indexes: Vec<Index>,
    pub(crate) foreign_keys: Vec<ForeignKey>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Column {
    pub(crate) name: String,
    /// In the engine's words. For PostgreSQL's domain, the type beneath it.
    pub(crate) sql_type: String,
    pub(crate) kind: Option<Kind>,
    /// PostgreSQL's type without its size, because a cast to a size cuts silently.
    pub(crate) cast: String,
    pub(crate) is_nullable: bool,
    pub(crate) default: Option<String>,
    pub(crate) is_computed: bool,
    pub(crate) is_counter: bool,
}

impl Column {
    /// The type's first word.
    pub(crate) fn family(&self) -> &str {
        self.sql_type.split([' ', '(']).next().unwrap_or_default()
    }

    /// The numbers in `varchar(30)` or `decimal(10,2)`.
    pub(crate) fn sizes(&self) -> Vec<i64> {
        let inside = self.sql_type.split(['(', ')']).nth(1).unwrap_or_default();
        inside.split(',').map_while(|number| number.trim().parse().ok()).collect()
    }

    /// The most characters that its type names.
    pub(crate) fn length(&self) -> Option<usize> {
        let length = self.sizes().first().and_then(|&length| length.try_into().ok());
        length.filter(|_| self.kind == Some(Kind::Text))
    }
}

/// Whether this table records migrations.
pub(crate) fn is_history(table: &str) -> bool {
    ["_sqlx_migrations", "_skep_migration_notes"].contains(&table)
        || ["_skep_history_", "_skep_notes_"].iter().any(|start| table.starts_with(start))
}

/// The item of this name, or else of this name in another letter case.
pub(crate) fn named<'a, T>(all: &'a [T], name: &str, of: impl Fn(&T) -> &str) -> Option<&'a T> {
    let in_any_case = || all.iter().find(|item| of(item).eq_ignore_ascii_case(name));
    all.iter().find(|item| of(item) == name).or_else(in_any_case)
}

/// The tables and views that SQL can name without a schema, in the order of their names.
pub(crate) async fn list(db: &dyn Executor) -> Result<Vec<(String, Sort)>> {
    let query = sql(match db.engine() {
        Engine::Sqlite => {
            "SELECT name, type FROM pragma_table_list WHERE schema = 'main' AND type <> 'shadow' \
             AND name NOT LIKE 'sqlite!_%' ESCAPE '!'"
        }
        Engine::Postgres => {
            "SELECT relname, CASE relkind WHEN 'r' THEN 'table' WHEN 'p' THEN 'partitioned' ELSE 'view' END \
             FROM pg_class t JOIN pg_namespace s ON s.oid = relnamespace \
             WHERE nspname = ANY (current_schemas(false)) AND pg_table_is_visible(t.oid) \
             AND relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND NOT EXISTS \
             (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = t.oid AND deptype = 'e')"
        }
        Engine::Mysql => {
            "SELECT table_name, CASE WHEN table_type = 'VIEW' THEN 'view' WHEN transactions = 'YES' \
             THEN 'table' ELSE 'untransacted' END FROM information_schema.tables \
             LEFT JOIN information_schema.engines USING (engine) WHERE table_schema = DATABASE()"
        }
    });
    let mut rows: Vec<(String, String)> = query.fetch_all(db).await?;
    rows.sort();
    let sort = |word: &str| match word {
        "partitioned" => Sort::Partitioned,
        "untransacted" => Sort::Untransacted,
        "virtual" => Sort::Virtual,
        "view" => Sort::View,
        _ => Sort::Table,
    };
    Ok(rows.into_iter().map(|(name, word)| (name, sort(&word))).collect())
}

impl Relation {
    pub(crate) async fn read(db: &dyn Executor, name: &str, sort: Sort) -> Result<Self> {
        let gone = || crate::Error::other(format!("the table `{name}` was dropped just now"));
        let table = describe(db, name).await?.ok_or_else(gone)?;
        let mut columns = Vec::new();
        for (name, is_computed, base, cast) in details(db, name).await? {
            let Some(known) = table.columns.iter().find(|it| it.name == name) else { continue };
            let mut column = Column {
                name,
                sql_type: base.unwrap_or_else(|| known.sql_type.clone()),
                kind: None,
                cast,
                is_nullable: known.is_nullable,
                default: known.default.clone().filter(|_| !known.is_generated),
                is_computed,
                is_counter: known.is_generated && !is_computed,
            };
            column.kind = kind(db.engine(), &column);
            columns.push(column);
        }
        Ok(Self {
            name: name.to_owned(),
            sort,
            columns,
            key: table.key,
            indexes: constraints::indexes(db, name).await?,
            foreign_keys: constraints::foreign_keys(db, name).await?,
        })
    }

    pub(crate) fn column(&self, name: &str) -> Option<&Column> {
        named(&self.columns, name, |column| &column.name)
    }

    /// What follows `FROM` to get its own rows, without those of tables that inherit from it.
    pub(crate) fn own_rows(&self, engine: Engine) -> String {
        let only =
            if engine == Engine::Postgres && self.sort == Sort::Table { "ONLY " } else { "" };
        format!("{only}{}", quote(engine, &self.name))
    }
}

/// Each column's name, whether it is computed, and on PostgreSQL its type with and without a size.
async fn details(
    db: &dyn Executor,
    table: &str,
) -> Result<Vec<(String, bool, Option<String>, String)>> {
    let query = sql(match db.engine() {
        Engine::Sqlite => {
            "SELECT name, hidden > 1, NULL, '' FROM pragma_table_xinfo(?) WHERE hidden <> 1"
        }
        Engine::Postgres => {
            "SELECT attname, attgenerated <> '', format_type(base, GREATEST(atttypmod, typtypmod)), \
             format_type(base, -1) FROM pg_attribute JOIN pg_type t ON t.oid = atttypid, \
             COALESCE(NULLIF(typbasetype, 0), atttypid) base \
             WHERE attrelid = to_regclass(quote_ident(?)) AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
        }
        Engine::Mysql => {
            "SELECT column_name, LOWER(extra) LIKE '% generated%', NULL, '' FROM information_schema.columns \
             WHERE table_schema = DATABASE() AND table_name = ? ORDER BY ordinal_position"
        }
    });
    query.bind(table).fetch_all(db).await
}

fn kind(engine: Engine, column: &Column) -> Option<Kind> {
    let (sql_type, family) = (&column.sql_type, column.family());
    match (engine, family) {
        (Engine::Postgres, _) if sql_type.ends_with("[]") => None,
        (Engine::Postgres, "bit") => None,
        (Engine::Postgres, "time") if sql_type.ends_with("with time zone") => None,
        (Engine::Mysql, "bit") if sql_type != "bit(1)" => Some(Kind::Int),
        (Engine::Mysql, "year") => Some(Kind::Int),
        (Engine::Mysql, "tinyblob") => Some(Kind::Bytes),
        (Engine::Sqlite, "timestamptz") => Some(Kind::Timestamp),
        (Engine::Sqlite, _) => kind_of(sql_type).or(affinity(sql_type)),
        _ => kind_of(sql_type),
    }
}

/// What SQLite turns a value into, by its rules for a type's name. `Decimal` is any number.
pub(crate) fn affinity(sql_type: &str) -> Option<Kind> {
    let has = |words: &[&str]| words.iter().any(|word| sql_type.contains(word));
    match () {
        () if has(&["int"]) => Some(Kind::Int),
        () if has(&["char", "clob", "text"]) => Some(Kind::Text),
        () if has(&["blob"]) || sql_type.is_empty() => None,
        () if has(&["real", "floa", "doub"]) => Some(Kind::Float),
        () => Some(Kind::Decimal),
    }
}
