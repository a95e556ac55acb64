//! Watches the site's SQL: statistics by statement and by request, and the log of slow ones.

mod shape;
mod table;
mod tokens;
mod usage;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use table::{MOST_STATEMENTS, Statement, Times};
pub(crate) use usage::Usage;

use self::table::Table;
use crate::Site;
use crate::base::config::Config;
use crate::base::request::RequestId;
use crate::orm::__private::{Observer, Run};

#[derive(Debug)]
pub(crate) struct Queries {
    table: Option<Table>,
    slow: Option<Duration>,
    is_dev: bool,
}

impl Queries {
    /// `None` if the settings ask for nothing, and then no statement is even timed.
    pub(crate) fn new(config: &Config) -> Option<Arc<Self>> {
        let is_counted = config.database_statistics && config.enable_admin;
        let table = is_counted.then(|| Table::new(config.workers));
        let slow = Some(config.database_slow_statement).filter(|limit| !limit.is_zero());
        let is_dev = config.is_dev();
        (is_counted || slow.is_some() || is_dev).then(|| Arc::new(Self { table, slow, is_dev }))
    }

    /// The caller to run a request's statements for.
    pub(crate) fn usage(&self, id: &RequestId) -> Arc<Usage> {
        Arc::new(Usage::new(id.clone(), self.is_dev))
    }

    /// The statements, and the number of runs of those that there was no room for.
    pub(crate) fn read(&self) -> (Vec<Statement>, u64) {
        self.table.as_ref().map(Table::read).unwrap_or_default()
    }
}

impl Observer for Queries {
    fn ran(&self, run: &Run<'_>) {
        let usage = run.caller.and_then(|caller| caller.downcast_ref::<Usage>());
        if let Some(usage) = usage {
            usage.add(run);
        }
        if let Some(table) = &self.table {
            table.count(run);
        }
        if self.slow.is_some_and(|limit| run.elapsed >= limit) {
            tracing::warn!(
                target: "slow_sql",
                ms = millis(run.elapsed),
                id = usage.map(|usage| usage.id.as_str()),
                "{}",
                shape::shortened(&shape::of(run.sql, run.engine)),
            );
        }
    }
}

pub(crate) fn millis(time: Duration) -> f64 {
    time.as_nanos().div_ceil(1000) as f64 / 1000.0
}

impl Site {
    pub(crate) fn query_watch(&self) -> Option<&Queries> {
        self.system::<Option<Arc<Queries>>>().as_deref()
    }
}
