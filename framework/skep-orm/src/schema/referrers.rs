//! Finds the columns that refer to a model's table.

use super::{describe, quote};
use crate::facts::Known;
use crate::{Engine, Executor, Model, Result, sql};

/// The table and the column of everything that refers to `M`, both quoted for use in SQL.
///
/// It lists the database's foreign keys, whatever they do on a delete, and the fields of this
/// program's models that have `references = M`, even if their table lacks the foreign key.
///
/// # Errors
///
/// It fails if the database's catalogue cannot be read.
pub async fn referrers<M: Model>(db: &dyn Executor) -> Result<Vec<(String, String)>> {
    let (engine, parent) = (db.engine(), M::table().name);
    let query = sql(match engine {
        Engine::Sqlite => {
            "SELECT NULL, t.name, f.`from` FROM sqlite_master t, pragma_foreign_key_list(t.name) f \
             WHERE t.type = 'table' AND f.`table` = ? COLLATE NOCASE"
        }
        Engine::Postgres => {
            "SELECT CASE WHEN NOT pg_table_is_visible(t.oid) THEN nspname END, relname, attname \
             FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey) \
             JOIN pg_class t ON t.oid = conrelid JOIN pg_namespace s ON s.oid = relnamespace \
             WHERE confrelid = to_regclass(quote_ident(?)) AND conparentid = 0"
        }
        Engine::Mysql => {
            "SELECT NULLIF(table_schema, DATABASE()), table_name, column_name \
             FROM information_schema.key_column_usage \
             WHERE referenced_table_schema = DATABASE() AND referenced_table_name = ?"
        }
    });
    let mut found: Vec<(Option<String>, String, String)> = query.bind(parent).fetch_all(db).await?;
    for (table, column) in declared(parent) {
        let entry = (None, table.to_owned(), column.to_owned());
        // A model may belong to another database.
        if !found.contains(&entry) && describe(db, table).await?.is_some() {
            found.push(entry);
        }
    }
    let quoted = found.into_iter().map(|(schema, table, column)| {
        let schema = schema.map(|schema| quote(engine, &schema) + ".").unwrap_or_default();
        (schema + &quote(engine, &table), quote(engine, &column))
    });
    Ok(quoted.collect())
}

fn declared(parent: &str) -> Vec<(&'static str, &'static str)> {
    let mut found = Vec::new();
    for table in inventory::iter::<Known>.into_iter().map(|known| (known.table)()) {
        for (column, facts) in table.columns.iter().zip(table.facts) {
            if facts.reference.is_some_and(|reference| (reference.table)().name == parent) {
                found.push((table.name, *column));
            }
        }
    }
    found
}
