//! Takes ready jobs for one worker, and keeps them its own.

use std::time::Duration;

use skep::orm::{Db, Engine, FromRow, Result, sql};

use super::{BY_KEY, BY_TURN, bind_all, ids, is_still, marks, millis, now, table};

/// SQLite allows 500 parts in a union.
const NAMES_AT_ONCE: usize = 100;

/// One worker's right to one attempt at a job.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Claim {
    pub(crate) id: i64,
    token: i64,
}

/// The jobs that a worker is about to ask for.
pub(crate) struct Bid {
    ids: Vec<i64>,
    /// A job's token is this and its id, so that no token fits another job of the batch.
    base: i64,
}

#[derive(FromRow)]
pub(crate) struct Claimed {
    pub(crate) id: i64,
    token: i64,
    pub(crate) name: String,
    pub(crate) payload: String,
    /// With this one.
    pub(crate) attempts: i64,
}

impl Claimed {
    pub(crate) fn claim(&self) -> Claim {
        Claim { id: self.id, token: self.token }
    }
}

/// The ready jobs of these types whose turn it is.
///
/// Each type has its own stretch of the index, so the jobs of other types cost nothing.
pub(crate) async fn next_in_turn(db: &Db, names: &[&str], limit: usize) -> Result<Vec<i64>> {
    let first = format!(
        "SELECT * FROM (SELECT place, due_at, id FROM {} WHERE state = 'ready' AND name = ? \
         ORDER BY place, due_at, id LIMIT {limit}) AS head",
        table(db, BY_TURN)
    );
    let mut heads: Vec<(i64, i64, i64)> = Vec::new();
    for names in names.chunks(NAMES_AT_ONCE) {
        let select = sql(vec![first.as_str(); names.len()].join(" UNION ALL "));
        let select = names.iter().fold(select, |select, name| select.bind(*name));
        heads.extend(select.fetch_all::<(i64, i64, i64)>(db).await?);
    }
    heads.sort_unstable();
    Ok(heads.into_iter().take(limit).map(|(_, _, id)| id).collect())
}

impl Bid {
    pub(crate) fn new(ids: Vec<i64>) -> Self {
        Self { ids, base: rand::random_range(0..1 << 62) }
    }

    pub(crate) fn claims(&self) -> impl Iterator<Item = Claim> {
        self.ids.iter().map(|&id| Claim { id, token: self.base + id })
    }

    /// Returns the jobs that no other worker took first. The attempt is counted now, so that a crash
    /// counts too.
    pub(crate) async fn place(&self, db: &Db, lease: Duration) -> Result<Vec<Claimed>> {
        let (table, marks, ids) = (table(db, BY_KEY), marks(self.ids.len()), &self.ids);
        let columns = "id, claim AS token, name, payload, attempts";
        let update = |ending: &str| {
            let update = sql(format!(
                "UPDATE {table} SET state = 'running', attempts = attempts + 1, claim = id + ?, \
                 due_at = {} + ? WHERE id IN ({marks}) AND {}{ending}",
                now(db),
                is_still("ready")
            ));
            bind_all(update.bind(self.base).bind(millis(lease)), ids.iter().copied())
        };
        let mut jobs: Vec<Claimed> = if db.engine() == Engine::Mysql {
            update("").execute(db).await?;
            let won = format!("id IN ({marks}) AND claim = id + ?");
            let select = sql(format!("SELECT {columns} FROM {table} WHERE {won}"));
            bind_all(select, ids.iter().copied()).bind(self.base).fetch_all(db).await?
        } else {
            update(&format!(" RETURNING {columns}")).fetch_all(db).await?
        };
        jobs.sort_by_key(|job| ids.iter().position(|&id| id == job.id));
        Ok(jobs)
    }
}

/// The condition that these claims still hold. [`values`] fills it.
pub(super) fn still_held(claims: &[Claim]) -> String {
    let marks = marks(claims.len());
    format!("id IN ({marks}) AND claim IN ({marks})")
}

pub(super) fn values(claims: &[Claim]) -> impl Iterator<Item = i64> {
    claims.iter().map(|claim| claim.id).chain(claims.iter().map(|claim| claim.token))
}

/// Extends the leases, and returns the ids of the jobs that are still this worker's.
pub(crate) async fn renew(db: &Db, claims: &[Claim], lease: Duration) -> Result<Vec<i64>> {
    let (table, held) = (table(db, BY_KEY), still_held(claims));
    let update = sql(format!("UPDATE {table} SET due_at = {} + ? WHERE {held}", now(db)));
    let renewed = bind_all(update.bind(millis(lease)), values(claims)).execute(db).await?;
    if renewed == claims.len() as u64 {
        return Ok(claims.iter().map(|claim| claim.id).collect());
    }
    ids(db, bind_all(sql(format!("SELECT id FROM {table} WHERE {held}")), values(claims))).await
}
