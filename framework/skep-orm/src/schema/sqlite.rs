//! Reads SQLite's pragmas.

use super::{Column, Table, add_indexes, add_references, kind_of};
use crate::{Executor, Kind, Result, sql};

/// Without virtual tables, whose module may be missing.
pub(super) const ALL_COLUMNS: &str = "SELECT t.name, c.name FROM sqlite_master t, pragma_table_xinfo(t.name) c \
    WHERE t.type = 'table' AND t.rootpage > 0 AND t.name NOT LIKE 'sqlite!_%' ESCAPE '!'";

pub(super) async fn describe(db: &dyn Executor, name: &str) -> Result<Option<Table>> {
    let head = sql(
        "SELECT type = 'view', EXISTS (SELECT 1 FROM sqlite_master t, pragma_foreign_key_list(t.name) f \
         WHERE t.type = 'table' AND f.`table` = own.name COLLATE NOCASE) \
         FROM sqlite_master own WHERE type IN ('table', 'view') AND name = ? COLLATE NOCASE",
    );
    let Some((is_view, is_referred_to)) = head.bind(name).fetch_optional(db).await? else {
        return Ok(None);
    };
    let mut table = Table { is_view, is_referred_to, ..Table::default() };
    let indexes = sql(
        "SELECT i.name, i.origin = 'pk', c.name FROM pragma_index_list(?) i, pragma_index_info(i.name) c \
         WHERE i.`unique` AND NOT i.partial ORDER BY i.name, c.seqno",
    );
    add_indexes(&mut table, &indexes.bind(name).fetch_all(db).await?);

    let columns = sql(
        "SELECT name, lower(type), `notnull`, dflt_value, pk > 0, hidden > 1 FROM pragma_table_xinfo(?)",
    );
    let columns: Vec<(String, String, bool, Option<String>, bool, bool)> =
        columns.bind(name).fetch_all(db).await?;
    for (name, sql_type, is_required, default, is_key, is_computed) in columns {
        // A key that needs no index is the row's own number.
        let is_counter = is_key && table.key.is_empty();
        table.key.extend(is_counter.then(|| name.clone()));
        table.columns.push(Column {
            name,
            kind: kind_of(&sql_type).or(sql_type.contains("int").then_some(Kind::Int)),
            sql_type,
            is_nullable: !is_required && !is_counter,
            default: default.filter(|default| !default.eq_ignore_ascii_case("null")),
            is_generated: is_counter || is_computed,
            ..Column::default()
        });
    }
    let references =
        sql("SELECT `from`, `table`, COALESCE(`to`, 'rowid') FROM pragma_foreign_key_list(?)");
    add_references(&mut table, references.bind(name).fetch_all(db).await?);
    Ok(Some(table))
}
