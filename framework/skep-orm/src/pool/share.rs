//! Lets reads that wait at the same moment make one trip to the server, or take SQLite's lock once.
//!
//! Equal reads are sent once, and lookups of different keys become one for all keys. A read joins
//! only a batch that has not been sent, so its answer is as new as that of a statement of its own.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use sea_query::Value as Sea;
use tokio::runtime::{Handle, Id};
use tokio::sync::oneshot;

use super::{Lease, Pool};
use crate::driver::EngineRow;
use crate::log::LogEntry;
use crate::statement::{Outcome, Sharing, Statement, shared};
use crate::{Engine, Error, Result, Row};

const MOST_MEMBERS: usize = 64;
/// How many of a thread's batches a read tries to join.
const MOST_OPEN: usize = 32;

thread_local! {
    static OPEN: RefCell<Vec<Weak<Batch>>> = const { RefCell::new(Vec::new()) };
    static HAS_COMPANY: Cell<bool> = const { Cell::new(false) };
}

/// Says whether requests are arriving together on this thread.
pub fn expect_company(is_likely: bool) {
    HAS_COMPANY.set(is_likely);
}

struct Batch {
    pool: Arc<Pool>,
    runtime: Id,
    /// The first member's.
    statement: Statement,
    /// Empty once the batch is on its way.
    members: Mutex<Vec<Member>>,
}

struct Member {
    /// What a lookup looks for.
    key: Option<Sea>,
    logged: Option<LogEntry>,
    reply: oneshot::Sender<Reply>,
}

enum Reply {
    Done(Result<Outcome>, Option<(LogEntry, Duration)>),
    /// The batch failed, which may be another member's fault.
    AskAlone,
}

impl Pool {
    /// A read that stays alone takes longer in a batch, so it needs a sign that others will come.
    pub(crate) fn may_share(&self, statement: &Statement) -> bool {
        let is_waiting_for_server = || {
            self.address.engine() != Engine::Sqlite
                && self.permits.available_permits() < self.options.max_connections as usize
        };
        statement.sharing != Sharing::Never && (HAS_COMPANY.get() || is_waiting_for_server())
    }

    pub(crate) async fn read_shared(self: &Arc<Self>, statement: Statement) -> Result<Outcome> {
        let (reply, answer) = oneshot::channel();
        let key = statement.values.first().filter(|_| statement.sharing.column().is_some());
        let logged = self.log_entry(&statement.sql);
        self.enlist(&statement, Member { key: key.cloned(), logged, reply });
        match answer.await.map_err(|_| Error::unavailable("its runtime has stopped"))? {
            Reply::Done(outcome, logged) => {
                self.report(logged);
                outcome
            }
            Reply::AskAlone => Box::pin(self.run_alone(statement)).await,
        }
    }

    fn enlist(self: &Arc<Self>, statement: &Statement, member: Member) {
        let runtime = Handle::current();
        let started = OPEN.with_borrow_mut(|open| {
            for batch in open.iter().rev().filter_map(Weak::upgrade) {
                if Arc::ptr_eq(&batch.pool, self)
                    && batch.runtime == runtime.id()
                    && batch.takes(statement)
                    && let mut members = batch.members()
                    && (1..MOST_MEMBERS).contains(&members.len())
                {
                    members.push(member);
                    return None;
                }
            }
            let batch = Arc::new(Batch {
                pool: Arc::clone(self),
                runtime: runtime.id(),
                statement: statement.clone(),
                members: Mutex::new(vec![member]),
            });
            open.retain(|batch| batch.strong_count() > 0);
            open.drain(..open.len().saturating_sub(MOST_OPEN - 1));
            open.push(Arc::downgrade(&batch));
            Some(batch)
        });
        // As a task, it starts after the requests that are ready, and depends on no caller.
        if let Some(batch) = started {
            runtime.spawn(batch.send());
        }
    }

    fn report(&self, logged: Option<(LogEntry, Duration)>) {
        if let Some((entry, elapsed)) = logged {
            entry.report(elapsed, self.address.engine(), &self.options);
        }
    }
}

impl Batch {
    fn members(&self) -> MutexGuard<'_, Vec<Member>> {
        self.members.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn takes(&self, other: &Statement) -> bool {
        let own = &self.statement;
        (own.sharing, own.first_only) == (other.sharing, other.first_only)
            && own.sql == other.sql
            && (own.sharing.column().is_some() || own.values == other.values)
    }

    async fn send(self: Arc<Self>) {
        let lease = self.pool.lease(false).await;
        let mut members = std::mem::take(&mut *self.members());
        members.retain(|member| !member.reply.is_closed());
        if members.is_empty() {
            return;
        }
        let start = Instant::now();
        let (outcomes, elapsed) = match lease {
            Ok(lease) => (self.run(lease, &members).await, Some(start.elapsed())),
            Err(error) => (Err(error), None),
        };
        let outcomes: Vec<Option<Result<Outcome>>> = match outcomes {
            Ok(outcomes) => outcomes.into_iter().map(|outcome| Some(Ok(outcome))).collect(),
            Err(error) if members.len() == 1 => vec![Some(Err(error))],
            Err(Error::Unavailable(cause)) => {
                members.iter().map(|_| Some(Err(Error::unavailable(cause.to_string())))).collect()
            }
            Err(_) => members.iter().map(|_| None).collect(),
        };
        for (Member { logged, reply, .. }, outcome) in members.into_iter().zip(outcomes) {
            let done = |outcome| Reply::Done(outcome, logged.zip(elapsed));
            // A statement is counted even if its caller has left.
            if let Err(Reply::Done(_, logged)) = reply.send(outcome.map_or(Reply::AskAlone, done)) {
                self.pool.report(logged);
            }
        }
    }

    /// An outcome for each member.
    async fn run(&self, mut lease: Lease, members: &[Member]) -> Result<Vec<Outcome>> {
        let mut keys: Vec<Sea> = Vec::new();
        for key in members.iter().filter_map(|member| member.key.as_ref()) {
            if !keys.contains(key) {
                keys.push(key.clone());
            }
        }
        let column = self.statement.sharing.column().filter(|_| keys.len() > 1);
        let statement = self.statement_for(keys)?;
        let outcome = match lease.quick_read(&statement, &mut None) {
            Some(outcome) => outcome,
            None => Box::pin(lease.run_as(statement, None)).await?,
        };
        drop(lease);
        if members.len() == 1 {
            return Ok(vec![outcome]);
        }
        let mut outcomes: Vec<Outcome> = members.iter().map(|_| Outcome::default()).collect();
        for row in outcome.rows {
            let key = column.map(|column| key_in(&row, column, &members[0])).transpose()?;
            let (stored, zone) = (Arc::new(row.0), row.1);
            for (member, outcome) in members.iter().zip(&mut outcomes) {
                if key.is_none() || member.key == key {
                    outcome.rows.push(Row(EngineRow::Shared(Arc::clone(&stored)), zone));
                }
            }
            if Arc::strong_count(&stored) == 1 {
                return Err(Error::other("the server compares keys in a way of its own"));
            }
        }
        Ok(outcomes)
    }

    fn statement_for(&self, mut keys: Vec<Sea>) -> Result<Statement> {
        let own = self.statement.clone();
        match keys.len() {
            0 => return Ok(own),
            1 => return Ok(Statement { values: keys, ..own }),
            // Only a few lengths, because the server prepares a statement for each.
            count => keys.resize(count.next_power_of_two(), keys[0].clone()),
        }
        let (one, many) = if self.pool.address.engine() == Engine::Postgres {
            // With a plain list, PostgreSQL plans a long one anew each time.
            let rows = Vec::from_iter((1..=keys.len()).map(|number| format!("(${number})")));
            (" = $1", format!(" = ANY (ARRAY(VALUES {}))", rows.join(", ")))
        } else {
            let one = if own.sql.as_str().contains(" = ? + 0") { " = ? + 0" } else { " = ?" };
            (one, format!(" IN ({})", vec![&one[3..]; keys.len()].join(", ")))
        };
        let parts = own.sql.as_str().rsplit_once(one);
        let (before, after) = parts.ok_or_else(|| Error::other("this is no lookup"))?;
        let sql = shared([before, &many, after].concat().into());
        Ok(Statement { sql, values: keys, first_only: false, ..own })
    }
}

/// The row's key, with the type that the members' keys have.
fn key_in(row: &Row, column: usize, member: &Member) -> Result<Sea> {
    Ok(match member.key {
        Some(Sea::BigUnsigned(_)) => row.get::<u64>(column)?.into(),
        Some(Sea::String(_)) => row.get::<String>(column)?.into(),
        _ => row.get::<i64>(column)?.into(),
    })
}
