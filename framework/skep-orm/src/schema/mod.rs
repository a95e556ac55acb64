//! What a table really looks like, as the database describes it.

pub(crate) mod catalog;
mod constraints;
mod dependants;
mod inspect;
mod mysql;
mod postgres;
mod referrers;
mod sqlite;

pub use self::dependants::{Dependants, Fate, dependants};
#[doc(hidden)]
pub use self::inspect::inspect;
pub use self::referrers::referrers;
#[doc(hidden)]
pub use crate::transfer::Progress;
use futures_util::future::BoxFuture;

use crate::{Engine, Executor, Kind, Result, sql};

/// A table or a view, from [`describe`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Table {
    /// Its columns, in order.
    pub columns: Vec<Column>,
    /// The columns of its primary key.
    pub key: Vec<String>,
    /// The columns of each other unique index that covers every new row. Only on PostgreSQL does
    /// it include those on an expression, or with an `IS NULL` condition.
    pub unique: Vec<Vec<String>>,
    /// Whether any foreign key refers to it.
    pub is_referred_to: bool,
    /// Whether it is a view.
    pub is_view: bool,
    /// Whether it is further down PostgreSQL's search path than where new tables are made.
    pub is_in_other_schema: bool,
    minds_case: bool,
}

/// A column of a [`Table`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its type in the engine's words, in lower case: `varchar(30)`.
    pub sql_type: String,
    /// The kind of value that the type holds, if it is one that models know.
    pub kind: Option<Kind>,
    /// The most characters that the engine lets it hold.
    pub length: Option<u64>,
    /// Whether it may be NULL.
    pub is_nullable: bool,
    /// Its default as the engine shows it, unless that is NULL.
    pub default: Option<String>,
    /// Whether the database fills it in from a counter or from other columns.
    pub is_generated: bool,
    /// Whether MySQL sets it to the time at each update.
    pub changes_on_update: bool,
    /// Its collation on MySQL, and on PostgreSQL one that is not the default.
    pub collation: Option<String>,
    /// The table and column that its foreign key refers to.
    pub refers_to: Option<(String, String)>,
    /// Whether its type cannot change: for a view on PostgreSQL, or a foreign key on MySQL.
    pub has_dependants: bool,
    /// What follows the type in MySQL's definition, which `MODIFY` must repeat.
    attributes: String,
}

impl Table {
    /// The column of this name. Only PostgreSQL minds its letter case.
    pub fn column(&self, name: &str) -> Option<&Column> {
        let fits =
            |own: &str| if self.minds_case { own == name } else { own.eq_ignore_ascii_case(name) };
        self.columns.iter().find(|column| fits(&column.name))
    }
}

impl Column {
    /// The clause of `ALTER TABLE` that gives it another type and keeps all else, such as its
    /// default. SQLite has none, and limits no column by its type.
    pub fn change_type(&self, engine: Engine, sql_type: &str) -> Option<String> {
        let name = quote(engine, &self.name);
        match engine {
            Engine::Sqlite => None,
            Engine::Postgres => Some(format!("ALTER COLUMN {name} TYPE {sql_type}")),
            Engine::Mysql => Some(format!("MODIFY {name} {sql_type} {}", self.attributes)),
        }
    }
}

/// A table's or column's name as it can stand in SQL, whatever it is.
pub fn quote(engine: Engine, name: &str) -> String {
    match engine {
        Engine::Postgres => format!("\"{}\"", name.replace('"', "\"\"")),
        _ => format!("`{}`", name.replace('`', "``")),
    }
}

/// The table that this name stands for in SQL, if there is one.
pub async fn describe(db: &dyn Executor, name: &str) -> Result<Option<Table>> {
    describe_boxed(db, name).await
}

fn describe_boxed<'a>(db: &'a dyn Executor, name: &'a str) -> BoxFuture<'a, Result<Option<Table>>> {
    match db.engine() {
        Engine::Sqlite => Box::pin(sqlite::describe(db, name)),
        Engine::Postgres => Box::pin(postgres::describe(db, name)),
        Engine::Mysql => Box::pin(mysql::describe(db, name)),
    }
}

/// The table and the name of every column that SQL can name without a schema.
pub(crate) async fn all_columns(db: &dyn Executor) -> Result<Vec<(String, String)>> {
    let query = match db.engine() {
        Engine::Sqlite => sqlite::ALL_COLUMNS,
        Engine::Postgres => postgres::ALL_COLUMNS,
        Engine::Mysql => mysql::ALL_COLUMNS,
    };
    sql(query).fetch_all(db).await
}

/// Takes rows of an index's name, whether it is the key, and one column, in the indexes' order.
fn add_indexes(table: &mut Table, rows: &[(String, bool, Option<String>)]) {
    for index in rows.chunk_by(|one, next| one.0 == next.0) {
        match index.iter().map(|(_, _, column)| column.clone()).collect() {
            Some(columns) if index[0].1 => table.key = columns,
            columns => table.unique.extend(columns),
        }
    }
}

/// Takes rows of a column, and the table and column that it refers to.
fn add_references(table: &mut Table, rows: Vec<(String, String, String)>) {
    for (name, parent, key) in rows {
        let column = table.columns.iter_mut().find(|column| column.name == name);
        column
            .into_iter()
            .for_each(|column| column.refers_to = Some((parent.clone(), key.clone())));
    }
}

/// By the type's first word, which the three engines do not use for different things.
fn kind_of(sql_type: &str) -> Option<Kind> {
    Some(match sql_type.split([' ', '(']).next()? {
        "boolean" | "bool" | "bit" => Kind::Bool,
        "tinyint" | "smallint" | "mediumint" | "int" | "integer" | "bigint" => Kind::Int,
        "real" | "float" | "double" => Kind::Float,
        "numeric" | "decimal" => Kind::Decimal,
        "char" | "character" | "varchar" | "nvarchar" | "citext" | "clob" => Kind::Text,
        "tinytext" | "text" | "mediumtext" | "longtext" => Kind::Text,
        "bytea" | "binary" | "varbinary" | "blob" | "mediumblob" | "longblob" => Kind::Bytes,
        "date" => Kind::Date,
        "time" => Kind::Time,
        "timestamp" if sql_type.ends_with("with time zone") => Kind::Timestamp,
        "timestamp" | "datetime" => Kind::DateTime,
        "uuid" => Kind::Uuid,
        "json" | "jsonb" => Kind::Json,
        _ => return None,
    })
}
