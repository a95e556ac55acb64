//! A table's indexes and foreign keys, with every column of each.

use crate::{Engine, Executor, Result, sql};

/// Any index but the primary key.
#[derive(Debug)]
pub(crate) struct Index {
    pub(crate) name: String,
    pub(crate) is_unique: bool,
    /// Empty if it has a condition, or is on an expression or on the start of a column.
    pub(crate) columns: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct ForeignKey {
    pub(crate) columns: Vec<String>,
    pub(crate) parent: String,
    /// The parent's schema, if SQL has to name it.
    pub(crate) schema: Option<String>,
    pub(crate) parent_columns: Vec<String>,
    /// Such as `CASCADE` or `NO ACTION`.
    pub(crate) on_delete: String,
}

pub(super) async fn indexes(db: &dyn Executor, table: &str) -> Result<Vec<Index>> {
    let query = sql(match db.engine() {
        Engine::Sqlite => {
            "SELECT i.name, i.`unique`, CASE WHEN NOT i.partial THEN c.name END \
             FROM pragma_index_list(?) i, pragma_index_info(i.name) c WHERE i.origin <> 'pk' ORDER BY 1, c.seqno"
        }
        Engine::Postgres => {
            "SELECT relname, indisunique, CASE WHEN indpred IS NULL THEN attname END \
             FROM pg_index JOIN pg_class i ON i.oid = indexrelid CROSS JOIN unnest(indkey) WITH ORDINALITY k (number, place) \
             LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = number \
             WHERE indrelid = to_regclass(quote_ident(?)) AND NOT indisprimary AND place <= indnkeyatts ORDER BY 1, place"
        }
        Engine::Mysql => {
            "SELECT index_name, non_unique = 0, CASE WHEN sub_part IS NULL THEN column_name END \
             FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = ? \
             AND index_name <> 'PRIMARY' ORDER BY index_name, seq_in_index"
        }
    });
    let rows: Vec<(String, bool, Option<String>)> = query.bind(table).fetch_all(db).await?;
    let indexes = rows.chunk_by(|one, next| one.0 == next.0).map(|rows| {
        let columns: Option<_> = rows.iter().map(|row| row.2.clone()).collect();
        Index {
            name: rows[0].0.clone(),
            is_unique: rows[0].1,
            columns: columns.unwrap_or_default(),
        }
    });
    Ok(indexes.collect())
}

pub(super) async fn foreign_keys(db: &dyn Executor, table: &str) -> Result<Vec<ForeignKey>> {
    let query = sql(match db.engine() {
        Engine::Sqlite => {
            "SELECT CAST(f.id AS text), f.`from`, f.`table`, NULL, COALESCE(f.`to`, \
             (SELECT name FROM pragma_table_info(f.`table`) WHERE pk = f.seq + 1), 'rowid'), f.on_delete \
             FROM pragma_foreign_key_list(?) f ORDER BY f.id, f.seq"
        }
        Engine::Postgres => {
            "SELECT conname, own.attname, relname, CASE WHEN NOT pg_table_is_visible(t.oid) THEN nspname END, \
             other.attname, CASE confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' \
             WHEN 'd' THEN 'SET DEFAULT' ELSE 'RESTRICT' END \
             FROM pg_constraint CROSS JOIN unnest(conkey, confkey) WITH ORDINALITY k (number, parent_number, place) \
             JOIN pg_attribute own ON own.attrelid = conrelid AND own.attnum = number \
             JOIN pg_attribute other ON other.attrelid = confrelid AND other.attnum = parent_number \
             JOIN pg_class t ON t.oid = confrelid JOIN pg_namespace s ON s.oid = relnamespace \
             WHERE conrelid = to_regclass(quote_ident(?)) AND conparentid = 0 ORDER BY 1, place"
        }
        Engine::Mysql => {
            "SELECT k.constraint_name, column_name, k.referenced_table_name, \
             NULLIF(referenced_table_schema, DATABASE()), referenced_column_name, delete_rule \
             FROM information_schema.key_column_usage k JOIN information_schema.referential_constraints r \
             ON r.constraint_name = k.constraint_name AND r.table_name = k.table_name \
             WHERE k.table_schema = DATABASE() AND r.constraint_schema = DATABASE() AND k.table_name = ? \
             AND k.referenced_table_name IS NOT NULL ORDER BY 1, ordinal_position"
        }
    });
    let rows: Vec<(String, String, String, Option<String>, String, String)> =
        query.bind(table).fetch_all(db).await?;
    let keys = rows.chunk_by(|one, next| one.0 == next.0).map(|rows| ForeignKey {
        columns: rows.iter().map(|row| row.1.clone()).collect(),
        parent: rows[0].2.clone(),
        schema: rows[0].3.clone(),
        parent_columns: rows.iter().map(|row| row.4.clone()).collect(),
        on_delete: rows[0].5.clone(),
    });
    Ok(keys.collect())
}
