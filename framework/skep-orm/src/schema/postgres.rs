//! Reads PostgreSQL's catalogue.

use super::{Column, Table, add_indexes, kind_of};
use crate::{Executor, Kind, Result, sql};

pub(super) const ALL_COLUMNS: &str = "SELECT relname, attname FROM pg_class t \
    JOIN pg_namespace s ON s.oid = relnamespace JOIN pg_attribute ON attrelid = t.oid \
    WHERE nspname = current_schema() AND relkind IN ('r', 'p') AND attnum > 0 AND NOT attisdropped";

pub(super) async fn describe(db: &dyn Executor, name: &str) -> Result<Option<Table>> {
    let head = sql(
        "SELECT t.oid::bigint, relkind NOT IN ('r', 'p'), EXISTS (SELECT FROM pg_constraint WHERE confrelid = t.oid) \
         FROM pg_class t JOIN pg_namespace s ON s.oid = relnamespace WHERE nspname = current_schema() AND relname = ?",
    );
    let Some((id, is_view, is_referred_to)) =
        head.bind(name).fetch_optional::<(i64, _, _)>(db).await?
    else {
        return Ok(None);
    };
    let mut table = Table { is_view, is_referred_to, minds_case: true, ..Table::default() };
    let indexes = sql("SELECT indexrelid::text, indisprimary, attname \
         FROM pg_index CROSS JOIN unnest(indkey) WITH ORDINALITY k (number, place) \
         LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = number \
         WHERE indrelid = ?::oid AND indisunique AND indpred IS NULL AND place <= indnkeyatts ORDER BY 1, place");
    add_indexes(&mut table, &indexes.bind(id).fetch_all(db).await?);

    let columns = sql(
        "SELECT attname, format_type(atttypid, atttypmod), NOT attnotnull, pg_get_expr(adbin, adrelid), \
         attidentity <> '' OR attgenerated <> '', \
         (SELECT oid::regcollation::text FROM pg_collation WHERE oid = attcollation AND collname <> 'default') \
         FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum \
         WHERE attrelid = ?::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum",
    );
    let columns: Vec<(String, String, bool, Option<String>, bool, _)> =
        columns.bind(id).fetch_all(db).await?;
    for (name, sql_type, is_nullable, default, is_generated, collation) in columns {
        let kind = kind_of(&sql_type)
            .filter(|_| !sql_type.ends_with("[]") && !sql_type.starts_with("bit"));
        let length = sql_type.split(['(', ')']).nth(1).filter(|_| kind == Some(Kind::Text));
        table.columns.push(Column {
            name,
            kind,
            length: length.and_then(|length| length.parse().ok()),
            sql_type,
            is_nullable,
            is_generated: is_generated
                || default.as_ref().is_some_and(|it| it.starts_with("nextval(")),
            default: default.filter(|default| !default.starts_with("NULL")),
            collation,
            ..Column::default()
        });
    }
    Ok(Some(table))
}
