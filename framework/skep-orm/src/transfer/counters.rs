//! Moves the target's id counters on, so that no id is used twice, not even a deleted row's.

use super::plan::Pair;
use super::session::Session;
use crate::schema::catalog::{Column, Relation};
use crate::{Engine, Error, Executor, Result, sql};

/// The sequence that a column owns, or else the one that its default names.
const SEQUENCE: &str = "(SELECT COALESCE(pg_get_serial_sequence(t.name, attname)::regclass, \
    (SELECT refobjid::regclass FROM pg_attrdef d JOIN pg_depend ON classid = 'pg_attrdef'::regclass \
    AND objid = d.oid JOIN pg_sequence ON seqrelid = refobjid WHERE adrelid = attrelid AND adnum = attnum LIMIT 1)) \
    FROM quote_ident(?) t (name) JOIN pg_attribute ON attrelid = to_regclass(t.name) WHERE attname = ?)";

pub(super) async fn advance(source: &Session, target: &Session, pair: &Pair<'_>) -> Result<()> {
    for route in pair.routes.iter().filter(|route| route.to.column.is_counter) {
        let last = last_id(source, pair.from, route.from.column).await?;
        set(target, pair.to, route.to.column, last).await.map_err(|cause| {
            let (table, column) = (&pair.to.name, &route.to.column.name);
            Error::other(format!(
                "cannot move the counter of `{table}.{column}` to {last}: {cause}"
            ))
        })?;
    }
    Ok(())
}

async fn counts_ids(sqlite: &Session, table: &Relation) -> Result<bool> {
    let counts = sql(
        "SELECT EXISTS (SELECT 1 FROM sqlite_master WHERE name = ? AND sql LIKE '%AUTOINCREMENT%') \
         AND EXISTS (SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence')",
    );
    Ok(counts.bind(&table.name).fetch_one::<(bool,)>(sqlite).await?.0)
}

/// The last id that the counter gave out, or 0.
async fn last_id(db: &Session, table: &Relation, column: &Column) -> Result<u64> {
    let last = match db.engine() {
        _ if !column.is_counter => return Ok(0),
        Engine::Sqlite if !counts_ids(db, table).await? => return Ok(0),
        Engine::Sqlite => {
            sql("SELECT MAX(seq, 0) FROM sqlite_sequence WHERE name = ?").bind(&table.name)
        }
        Engine::Postgres => {
            let name = sql(format!("SELECT {SEQUENCE}::text")).bind(&table.name).bind(&column.name);
            let (Some(name),): (Option<String>,) = name.fetch_one(db).await? else { return Ok(0) };
            sql(format!("SELECT GREATEST(last_value - (NOT is_called)::int, 0) FROM {name}"))
        }
        Engine::Mysql => {
            sql("SELECT GREATEST(auto_increment, 1) - 1 FROM information_schema.tables \
             WHERE table_schema = DATABASE() AND table_name = ?")
            .bind(&table.name)
        }
    };
    let found: Vec<(Option<u64>,)> = last.fetch_all(db).await?;
    Ok(found.into_iter().find_map(|(last,)| last).unwrap_or(0))
}

async fn set(db: &Session, table: &Relation, column: &Column, last: u64) -> Result<()> {
    let (quoted, name) = (db.quote(&table.name), &table.name);
    match db.engine() {
        Engine::Sqlite if last > 0 && counts_ids(db, table).await? => {
            let last = last.max(last_id(db, table, column).await?);
            sql("DELETE FROM sqlite_sequence WHERE name = ?").bind(name).execute(db).await?;
            let insert = sql("INSERT INTO sqlite_sequence (name, seq) VALUES (?, ?)");
            insert.bind(name).bind(last).execute(db).await.map(drop)
        }
        Engine::Postgres => {
            // Another table may share the sequence.
            let last = last.max(last_id(db, table, column).await?);
            let set = sql(format!(
                "SELECT setval({SEQUENCE}, last) FROM (SELECT GREATEST(MAX({})::bigint, ?) AS last \
                 FROM {quoted}) ids WHERE last > 0",
                db.quote(&column.name)
            ));
            set.bind(name).bind(&column.name).bind(last).execute(db).await.map(drop)
        }
        Engine::Mysql if last > 0 => {
            let next = last.saturating_add(1);
            db.command(&format!("ALTER TABLE {quoted} AUTO_INCREMENT = {next}")).await
        }
        _ => Ok(()),
    }
}
