//! Finds a row by columns that are not its key, and inserts or overwrites it.

use sea_query::{LockType, OnConflict, Query};

use crate::statement::{Outcome, Statement};
use crate::table::{Table, stamp};
use crate::{Engine, Error, Executor, Result, Value};

impl Table {
    /// Inserts a row, or overwrites the one that has the same values in `unique`. Reads it back.
    pub(crate) async fn upsert(
        &'static self,
        db: &dyn Executor,
        mut row: Vec<Value>,
        unique: &[usize],
    ) -> Result<Outcome> {
        let engine = db.engine();
        stamp(&mut row, [self.created, self.updated]);
        self.fit(&mut row, |_| true)?;
        let select = self.select_same(engine, &row, unique)?;
        // The unique columns too, so that the list is never empty.
        let others = self.changeable().filter(|index| !unique.contains(index));
        let changed: Vec<usize> = others.chain(unique.iter().copied()).collect();
        // MySQL's own upsert overwrites whichever row any index objects for, and to an index of
        // SQLite's, 9.9 is not 9.90.
        if engine == Engine::Mysql || unique.iter().any(|&at| self.lacks_decimals(engine, at)) {
            return self.upsert_in_steps(db, row, unique, &changed).await;
        }
        let mut conflict = OnConflict::columns(self.names(unique.iter().copied()));
        conflict.update_columns(self.names(changed.into_iter()));
        let insert =
            self.statement(engine, self.insert_statement(vec![row], &[]).on_conflict(conflict));
        db.run(insert).await?;
        db.run(select).await
    }

    /// Only the last attempt to insert can fail on an index, so a race ends no transaction.
    async fn upsert_in_steps(
        &'static self,
        db: &dyn Executor,
        row: Vec<Value>,
        unique: &[usize],
        changed: &[usize],
    ) -> Result<Outcome> {
        let engine = db.engine();
        let same = || self.same(engine, &row, unique);
        let look = self.statement(engine, self.select().cond_where(same()).limit(2));
        match db.run(look).await?.rows.len() {
            0 => {
                let ignore = OnConflict::new().do_nothing_on([self.columns[self.key]]).to_owned();
                let insert = self.statement(
                    engine,
                    self.insert_statement(vec![row.clone()], &[]).on_conflict(ignore),
                );
                db.run(insert).await?;
            }
            1 => {}
            _ => {
                let names = self.names(unique.iter().copied()).join(", ");
                return Err(Error::other(format!(
                    "several rows of {} have these values; an upsert needs a unique index on {names}",
                    self.name
                )));
            }
        }
        let values =
            changed.iter().map(|&at| (self.columns[at], row[at].clone().into_sea().into()));
        let update = self
            .statement(engine, Query::update().table(self.name).values(values).cond_where(same()));
        if db.run(update).await?.affected == 0 {
            // Another index is in the way, and this insert names it.
            db.run(self.statement(engine, &self.insert_statement(vec![row.clone()], &[]))).await?;
        }
        // With a lock, MySQL also shows a row that is newer than the transaction.
        let select =
            self.statement(engine, self.select().cond_where(same()).lock(LockType::Update));
        db.run(select).await
    }

    /// The query for the row that has the same values as `row` in `columns`.
    pub(crate) fn select_same(
        &'static self,
        engine: Engine,
        row: &[Value],
        columns: &[usize],
    ) -> Result<Statement> {
        let is_unset =
            |&index: &usize| row[index].is_null() || (index == self.key && self.needs_key(row));
        if columns.is_empty() || columns.iter().any(is_unset) {
            return Err(Error::other(format!(
                "name at least one column of {}, and none that is NULL or a key of 0",
                self.name
            )));
        }
        Ok(self
            .statement(engine, self.select().cond_where(self.same(engine, row, columns)).limit(1)))
    }
}
