//! Suspends the target's foreign keys and triggers while rows arrive, and then checks the keys.
//!
//! No order of rows satisfies a cycle of references, and a trigger has done its work in the source.

use super::rows::{label, shown};
use super::session::Session;
use crate::schema::catalog::{Relation, Sort};
use crate::{Engine, Error, Executor, Result, sql};

/// An open transaction, and the SQL that puts the rules back before it is committed.
pub(super) struct Suspended(Vec<String>);

impl Suspended {
    pub(super) async fn begin(target: &Session, tables: &[&Relation]) -> Result<Self> {
        match target.engine() {
            Engine::Sqlite => target.command("PRAGMA foreign_keys = OFF").await?,
            Engine::Mysql => target.command("SET foreign_key_checks = 0").await?,
            Engine::Postgres => {}
        }
        target.begin().await?;
        let query = match target.engine() {
            Engine::Sqlite => {
                "SELECT 'DROP TRIGGER `' || replace(name, '`', '``') || '`', sql FROM sqlite_master \
                 WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE ORDER BY rowid"
            }
            Engine::Postgres => {
                "WITH own AS (SELECT to_regclass(quote_ident(?)) id) \
                 SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', id, conname), \
                 format('ALTER TABLE %s ADD CONSTRAINT %I %s', id, conname, pg_get_constraintdef(oid)) \
                 FROM pg_constraint JOIN own ON conrelid = id WHERE contype = 'f' AND conparentid = 0 \
                 UNION ALL SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', id, tgname), \
                 format('ALTER TABLE %s ENABLE %s TRIGGER %I', id, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname) \
                 FROM pg_trigger JOIN own ON tgrelid = id WHERE NOT tgisinternal AND tgenabled IN ('O', 'A')"
            }
            Engine::Mysql => return Ok(Self(Vec::new())),
        };
        let mut restore = Vec::new();
        for table in tables {
            let steps: Vec<(String, String)> =
                sql(query).bind(&table.name).fetch_all(target).await?;
            for (off, on) in steps {
                target.command(&off).await?;
                restore.push(on);
            }
        }
        if target.engine() == Engine::Postgres {
            target.command("SET CONSTRAINTS ALL IMMEDIATE").await?;
        }
        Ok(Self(restore))
    }

    pub(super) async fn commit(self, target: &Session) -> Result<()> {
        for step in &self.0 {
            target.command(step).await?;
        }
        target.end("COMMIT").await
    }
}

/// MySQL cannot suspend a trigger, and dropping one cannot be rolled back.
pub(super) async fn refuse_triggers(target: &Session) -> Result<()> {
    if target.engine() != Engine::Mysql {
        return Ok(());
    }
    let triggers = sql("SELECT trigger_name FROM information_schema.triggers \
         WHERE trigger_schema = DATABASE() AND event_manipulation = 'INSERT' ORDER BY 1");
    let names = triggers.fetch_all::<(String,)>(target).await?;
    if names.is_empty() {
        return Ok(());
    }
    let names = Vec::from_iter(names.iter().map(|(name,)| format!("`{name}`"))).join(", ");
    Err(Error::other(format!(
        "MySQL would run these triggers for each copied row: {names}. Drop them in the target, and \
         create them again after the copy"
    )))
}

pub(super) async fn empty(target: &Session, tables: &[&Relation]) -> Result<()> {
    let suspended = Suspended::begin(target, tables).await?;
    // A trigger on MySQL may fill a table that has had its turn.
    for table in tables.iter().chain(tables).filter(|table| table.sort != Sort::Virtual) {
        target.command(&format!("DELETE FROM {}", table.own_rows(target.engine()))).await?;
    }
    suspended.commit(target).await
}

pub(super) async fn refuse_orphans(target: &Session, table: &Relation) -> Result<()> {
    let own = |name: &String| format!("child.{}", target.quote(name));
    for key in &table.foreign_keys {
        let names = if table.key.is_empty() { &key.columns } else { &table.key };
        let kind = |name| table.column(name).and_then(|column| column.kind);
        let wanted = Vec::from_iter(names.iter().map(|name| shown(target, &own(name), kind(name))));
        let is_set: String = key.columns.iter().map(|it| own(it) + " IS NOT NULL AND ").collect();
        let same = key.columns.iter().zip(&key.parent_columns);
        let same = same.map(|(from, to)| format!("parent.{} = {}", target.quote(to), own(from)));
        let parent =
            Vec::from_iter(key.schema.iter().chain([&key.parent]).map(|it| target.quote(it)));
        let orphans = sql(format!(
            "SELECT {} FROM {} child WHERE {is_set} NOT EXISTS (SELECT 1 FROM {} parent WHERE {}) LIMIT 1",
            wanted.join(", "),
            table.own_rows(target.engine()),
            parent.join("."),
            Vec::from_iter(same).join(" AND "),
        ));
        if let Some(row) = target.run(orphans.build(target.engine())).await?.rows.first() {
            return Err(Error::other(format!(
                "`{}.{}` in the row with {} refers to a row of `{}` that does not exist",
                table.name,
                key.columns.join(", "),
                label(names, row, 0),
                key.parent
            )));
        }
    }
    Ok(())
}
