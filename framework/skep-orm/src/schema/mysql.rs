//! Reads MySQL's information schema.

use super::{Column, Table, add_indexes, add_references, kind_of, quote};
use crate::{Engine, Executor, Kind, Result, sql};

pub(super) const ALL_COLUMNS: &str = "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = DATABASE()";
const OF_TABLE: &str = "WHERE table_schema = DATABASE() AND table_name = ?";

type Row = (String, String, Option<u64>, bool, Option<String>, String, Option<String>);

pub(super) async fn describe(db: &dyn Executor, name: &str) -> Result<Option<Table>> {
    let head = sql(format!("SELECT table_type = 'VIEW' FROM information_schema.tables {OF_TABLE}"));
    let Some((is_view,)) = head.bind(name).fetch_optional(db).await? else { return Ok(None) };
    let mut table = Table { is_view, ..Table::default() };
    let indexes = sql(format!(
        "SELECT index_name, index_name = 'PRIMARY', column_name FROM information_schema.statistics \
         {OF_TABLE} AND non_unique = 0 ORDER BY index_name, seq_in_index"
    ));
    add_indexes(&mut table, &indexes.bind(name).fetch_all(db).await?);

    let columns = sql(format!(
        "SELECT column_name, column_type, character_maximum_length, is_nullable = 'YES', column_default, \
         LOWER(extra), collation_name FROM information_schema.columns {OF_TABLE} ORDER BY ordinal_position"
    ));
    let columns: Vec<Row> = columns.bind(name).fetch_all(db).await?;
    let show = sql(format!("SHOW CREATE TABLE {}", quote(Engine::Mysql, name)));
    let (_, definition): (String, String) = show.fetch_one(db).await?;
    let mut lines = definition.lines().skip(1);
    for (name, sql_type, length, is_nullable, default, extra, collation) in columns {
        let line = lines.next().unwrap_or_default().trim().trim_end_matches(',');
        let after_type = line.get(name.len() + 2..).and_then(|rest| rest.split_once(&sql_type));
        let kind = kind_of(&sql_type);
        table.columns.push(Column {
            attributes: without_character_set(after_type.map_or("", |(_, rest)| rest)).to_owned(),
            name,
            kind,
            sql_type: sql_type.to_lowercase(),
            length: length.filter(|_| kind == Some(Kind::Text)),
            is_nullable,
            default: default.filter(|default| default != "NULL"),
            is_generated: extra.contains("auto_increment") || extra.contains(" generated"),
            changes_on_update: extra.contains("on update"),
            collation,
            ..Column::default()
        });
    }
    let references = sql(format!(
        "SELECT column_name, referenced_table_name, referenced_column_name \
         FROM information_schema.key_column_usage {OF_TABLE} AND referenced_table_schema = DATABASE()"
    ));
    add_references(&mut table, references.bind(name).fetch_all(db).await?);
    let referred_to =
        sql("SELECT referenced_column_name FROM information_schema.key_column_usage \
         WHERE table_schema = DATABASE() AND referenced_table_name = ?");
    let referred_to: Vec<(String,)> = referred_to.bind(name).fetch_all(db).await?;
    table.is_referred_to = !referred_to.is_empty();
    for column in &mut table.columns {
        let is_referred_to = referred_to.iter().any(|(name,)| *name == column.name);
        column.has_dependants = is_referred_to || column.refers_to.is_some();
    }
    Ok(Some(table))
}

fn without_character_set(attributes: &str) -> &str {
    ["CHARACTER SET ", "COLLATE "].iter().fold(attributes.trim_start(), |rest, keyword| {
        rest.strip_prefix(keyword).map_or(rest, |named| named.split_once(' ').unwrap_or_default().1)
    })
}
