//! Reads PostgreSQL's catalogue.

use super::{Column, Table, add_indexes, add_references, kind_of};
use crate::{Executor, Kind, Result, sql};

pub(super) const ALL_COLUMNS: &str = "SELECT relname, attname FROM pg_class t \
    JOIN pg_namespace s ON s.oid = relnamespace JOIN pg_attribute ON attrelid = t.oid \
    WHERE nspname = ANY (current_schemas(false)) AND pg_table_is_visible(t.oid) \
    AND relkind IN ('r', 'p') AND attnum > 0 AND NOT attisdropped";

type Row = (String, String, bool, Option<String>, bool, Option<String>, bool);

pub(super) async fn describe(db: &dyn Executor, name: &str) -> Result<Option<Table>> {
    let head = sql(
        "SELECT t.oid::bigint, relkind NOT IN ('r', 'p'), EXISTS (SELECT FROM pg_constraint WHERE confrelid = t.oid), \
         nspname <> current_schema() \
         FROM pg_class t JOIN pg_namespace s ON s.oid = relnamespace WHERE t.oid = to_regclass(quote_ident(?))",
    );
    let Some((id, is_view, is_referred_to, is_in_other_schema)) =
        head.bind(name).fetch_optional::<(i64, _, _, _)>(db).await?
    else {
        return Ok(None);
    };
    let mut table =
        Table { is_view, is_referred_to, is_in_other_schema, minds_case: true, ..Table::default() };
    let indexes = sql("SELECT indexrelid::text, indisprimary, attname \
         FROM pg_index CROSS JOIN unnest(indkey) WITH ORDINALITY k (number, place) \
         LEFT JOIN pg_attribute ON attrelid = indrelid AND (attnum = number OR number = 0 AND attnum > 0 \
         AND attname = ANY (regexp_split_to_array(pg_get_indexdef(indexrelid, place::int, true), '[^[:alnum:]_]+'))) \
         WHERE indrelid = ?::oid AND indisunique AND place <= indnkeyatts \
         AND (indpred IS NULL OR pg_get_expr(indpred, indrelid) LIKE '% IS NULL)') ORDER BY 1, place");
    add_indexes(&mut table, &indexes.bind(id).fetch_all(db).await?);

    let columns = sql(
        "SELECT attname, format_type(atttypid, atttypmod), NOT attnotnull, pg_get_expr(adbin, adrelid), \
         attidentity <> '' OR attgenerated <> '', \
         (SELECT oid::regcollation::text FROM pg_collation WHERE oid = attcollation AND collname <> 'default'), \
         EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_rewrite'::regclass AND refobjid = attrelid AND refobjsubid = attnum) \
         FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum \
         WHERE attrelid = ?::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum",
    );
    let columns: Vec<Row> = columns.bind(id).fetch_all(db).await?;
    for (name, sql_type, is_nullable, default, is_generated, collation, has_dependants) in columns {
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
            has_dependants,
            ..Column::default()
        });
    }
    let references = sql("SELECT own.attname, relname, other.attname FROM pg_constraint \
         JOIN pg_attribute own ON own.attrelid = conrelid AND own.attnum = conkey[1] \
         JOIN pg_attribute other ON other.attrelid = confrelid AND other.attnum = confkey[1] \
         JOIN pg_class t ON t.oid = confrelid WHERE conrelid = ?::oid AND pg_table_is_visible(t.oid)");
    add_references(&mut table, references.bind(id).fetch_all(db).await?);
    Ok(Some(table))
}
