//! What one request has asked of the database.

use std::sync::Mutex;

use super::{Statement, Times, shape};
use crate::base::lock::lock;
use crate::base::request::RequestId;
use crate::orm::__private::Run;

/// How many distinct statements one request lists.
const MOST_LISTED: usize = 100;
/// A statement that one request runs this often is probably in a loop.
const LOOP: u64 = 3;

/// Shared with the request's statements, because one can end on another task.
pub(crate) struct Usage {
    pub(super) id: RequestId,
    times: Mutex<Times>,
    /// In dev only, in the order of their first runs.
    statements: Option<Mutex<Vec<Statement>>>,
}

impl Usage {
    pub(super) fn new(id: RequestId, is_listed: bool) -> Self {
        Self { id, times: Mutex::default(), statements: is_listed.then(Mutex::default) }
    }

    pub(super) fn add(&self, run: &Run<'_>) {
        let times = Times::once(run.elapsed);
        lock(&self.times).add(times);
        let Some(statements) = &self.statements else { return };
        let sql = shape::shortened(&shape::of(run.sql, run.engine));
        let mut statements = lock(statements);
        if let Some(known) = statements.iter_mut().find(|known| known.sql == sql) {
            known.times.add(times);
        } else if statements.len() < MOST_LISTED {
            statements.push(Statement { sql, is_housekeeping: run.is_quiet, times });
        }
    }

    pub(crate) fn times(&self) -> Times {
        *lock(&self.times)
    }

    pub(crate) fn statements(&self) -> Vec<Statement> {
        self.statements.as_ref().map(|statements| lock(statements).clone()).unwrap_or_default()
    }
}

impl Statement {
    /// For a statement of one request.
    pub(crate) fn is_repeated(&self) -> bool {
        self.times.count >= LOOP
    }
}
