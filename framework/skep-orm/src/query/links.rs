//! Adds and removes the rows of a join table.

use std::collections::HashSet;
use std::time::Duration;

use sea_query::{Expr, ExprTrait, LockType, OnConflict, Query};

use super::Many;
use super::relations::hashable;
use super::scope::Through;
use crate::statement::{MAX_VALUES, Statement};
use crate::table::{Table, now};
use crate::transaction::Together;
use crate::{BoxError, Engine, Error, Executor, Field, Kind, Model, Operand, Result, Uuid, Value};

/// How often a change in a transaction of its own starts, if it meets deadlocks.
const TRIES: u32 = 8;
/// A new link has five values at most.
const BATCH: usize = MAX_VALUES / 5;

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Add,
    Remove,
    Set,
}

struct Relink {
    verb: Verb,
    owners: &'static Table,
    owner: Value,
    through: Through,
    keys: Vec<Value>,
    /// Brings a stored key to the form that `keys` have.
    normalise: fn(Value) -> Result<Value, BoxError>,
}

impl<M: Model, C: Model, Join: Model> Many<M, C, Join> {
    /// Links the rows with these keys to `owner`, all or none. A link that exists stays as it is.
    ///
    /// A new link gets its `created` and `updated` times, and the database's defaults.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Model)] struct Tag { id: i64 }
    /// #[derive(Model)]
    /// #[model(many_to_many(tags = Tag, through(TicketTag::TICKET, TicketTag::TAG)))]
    /// struct Ticket {
    ///     id: i64,
    /// }
    ///
    /// #[derive(Model)]
    /// struct TicketTag {
    ///     #[model(key, references = Ticket)]
    ///     ticket_id: i64,
    ///     #[model(key, references = Tag)]
    ///     tag_id: i64,
    /// }
    ///
    /// # async fn example(db: Db, ticket: Ticket) -> skep_orm::Result<()> {
    /// Ticket::TAGS.add(&db, &ticket, [1, 2]).await?;
    /// Ticket::TAGS.remove(&db, &ticket, [1]).await?;
    /// Ticket::TAGS.set(&db, &ticket, [2, 3]).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::NotFound`] if `owner` is gone, and [`Error::ForeignKeyViolation`] if a key
    /// has no row. It gives [`Error::Other`] after `filter`, or if the join model has hooks.
    pub fn add(
        self,
        db: &dyn Executor,
        owner: &M,
        keys: impl IntoIterator<Item: Operand<C::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        run(self.relink(Verb::Add, owner, keys), db)
    }

    /// Removes these links, and keeps the rows at their ends. It fails as [`add`](Self::add) does.
    pub fn remove(
        self,
        db: &dyn Executor,
        owner: &M,
        keys: impl IntoIterator<Item: Operand<C::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        run(self.relink(Verb::Remove, owner, keys), db)
    }

    /// Adds and removes links until `owner` has exactly these. It fails as [`add`](Self::add) does.
    pub fn set(
        self,
        db: &dyn Executor,
        owner: &M,
        keys: impl IntoIterator<Item: Operand<C::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        run(self.relink(Verb::Set, owner, keys), db)
    }

    fn relink(
        self,
        verb: Verb,
        owner: &M,
        keys: impl IntoIterator<Item: Operand<C::Key>>,
    ) -> Result<Relink> {
        if Join::hooked().is_some() {
            let model = Join::table().model;
            return Err(Error::other(format!(
                "`add`, `remove` and `set` cannot call the hooks of {model}; insert and delete its rows"
            )));
        }
        let Some(through) = self.link().through.filter(|_| self.filters.is_empty()) else {
            return Err(Error::other("`add`, `remove` and `set` take no filter"));
        };
        Ok(Relink {
            verb,
            owners: M::table(),
            owner: owner.column_value(M::table().key),
            through,
            keys: keys.into_iter().map(Operand::into_value).collect(),
            normalise: |stored| C::Key::from_value(stored).map(|key| key.to_value()),
        })
    }
}

async fn run(relink: Result<Relink>, db: &dyn Executor) -> Result<()> {
    let (relink, mut tries) = (relink?, 1);
    loop {
        match relink.attempt(db).await {
            Err(Error::Deadlock(_)) if db.pool().is_some() && tries < TRIES => tries += 1,
            outcome => return outcome,
        }
        let chance = Uuid::new_v4().as_bytes()[0];
        tokio::time::sleep(Duration::from_micros(u64::from(chance) << (tries + 3))).await;
    }
}

impl Relink {
    async fn attempt(&self, outer: &dyn Executor) -> Result<()> {
        let together = Together::begin(outer).await?;
        let (db, engine) = (together.db(), outer.engine());
        if db.run(self.lock_owner(engine)).await?.rows.is_empty() {
            return together.end().await.and(Err(Error::NotFound));
        }
        // Only a locking read shows MySQL what is newer than the caller's transaction. It also
        // locks gaps in the index, which invites deadlocks, so a new transaction does without.
        let linked = self.linked(db, outer.pool().is_none()).await?;
        let (unwanted, missing) = match self.verb {
            Verb::Add => (Vec::new(), without(&self.keys, &linked)),
            Verb::Remove => (without(&self.keys, &[]), Vec::new()),
            Verb::Set => (without(&linked, &self.keys), without(&self.keys, &linked)),
        };
        for keys in unwanted.chunks(BATCH) {
            db.run(self.delete(engine, keys)).await?;
        }
        // Someone may be adding the same link from its other end.
        for keys in missing.chunks(BATCH) {
            db.run(self.insert(engine, keys, true)).await?;
        }
        if !missing.is_empty() && !without(&missing, &self.linked(db, false).await?).is_empty() {
            // If another index was in the way, this insert names it.
            for keys in without(&missing, &self.linked(db, true).await?).chunks(BATCH) {
                db.run(self.insert(engine, keys, false)).await?;
            }
        }
        together.end().await
    }

    /// Makes the changes to one row's links take turns.
    fn lock_owner(&self, engine: Engine) -> Statement {
        let (table, key) = (self.owners, self.owners.column(self.owners.key));
        let lock =
            if engine == Engine::Postgres { LockType::NoKeyUpdate } else { LockType::Update };
        let mut select = Query::select();
        select.expr(key.clone()).from(table.name).and_where(key.eq(self.owner.clone().into_sea()));
        table.statement(engine, select.lock(lock))
    }

    async fn linked(&self, db: &dyn Executor, with_lock: bool) -> Result<Vec<Value>> {
        let (table, mut select) = ((self.through.table)(), Query::select());
        let target = table.column(self.through.target);
        select.expr(target.clone()).from(table.name);
        select.and_where(self.is_owned()).and_where(target.is_not_null());
        if with_lock {
            select.lock_exclusive();
        }
        let rows = db.run(table.statement(db.engine(), &select)).await?.rows;
        let keys = rows.iter().map(|row| row.0.value(0).and_then(self.normalise));
        keys.collect::<Result<_, _>>().map_err(Error::Other)
    }

    fn is_owned(&self) -> Expr {
        (self.through.table)().column(self.through.owner).eq(self.owner.clone().into_sea())
    }

    fn delete(&self, engine: Engine, keys: &[Value]) -> Statement {
        let (table, mut delete) = ((self.through.table)(), Query::delete());
        let keys = keys.iter().cloned().map(Value::into_sea);
        delete.from_table(table.name).and_where(self.is_owned());
        table.statement(engine, delete.and_where(table.column(self.through.target).is_in(keys)))
    }

    fn insert(&self, engine: Engine, keys: &[Value], skips_taken: bool) -> Statement {
        let (table, Through { owner, target, .. }) = ((self.through.table)(), self.through);
        let mut shared = vec![(owner, self.owner.clone())];
        let time = now();
        shared.extend(table.created.into_iter().chain(table.updated).map(|at| (at, time.clone())));
        let new_uuid = Some(table.key)
            .filter(|key| table.kinds[*key] == Kind::Uuid && ![owner, target].contains(key));
        let columns = shared.iter().map(|(at, _)| *at).chain([target]).chain(new_uuid);
        let mut insert = Query::insert();
        insert.into_table(table.name).columns(table.names(columns));
        for key in keys {
            let own = [Some(key.clone()), new_uuid.map(|_| Value::Uuid(Uuid::new_v4()))];
            let row =
                shared.iter().map(|(_, value)| value.clone()).chain(own.into_iter().flatten());
            insert.values_panic(row.map(|value| Expr::from(value.into_sea())));
        }
        if skips_taken {
            insert.on_conflict(OnConflict::new().do_nothing_on([table.columns[owner]]).to_owned());
        }
        table.statement(engine, &insert)
    }
}

/// Each of `keys` once, unless it is among `others`.
fn without(keys: &[Value], others: &[Value]) -> Vec<Value> {
    let mut seen: HashSet<String> = others.iter().map(hashable).collect();
    keys.iter().filter(|key| seen.insert(hashable(key))).cloned().collect()
}
