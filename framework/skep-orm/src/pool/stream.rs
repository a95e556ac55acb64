//! Hands a query's rows over one at a time.

use std::time::Instant;

use futures_util::StreamExt;
use sqlx::AssertSqlSafe;
use tokio::sync::mpsc;

use super::lease::{Lease, State, within};
use crate::link::{Limited, Link};
use crate::statement::Statement;
use crate::{Result, Row};

impl Lease {
    pub(crate) async fn feed(
        mut self,
        statement: Statement,
        sender: mpsc::Sender<Row>,
    ) -> Result<()> {
        let (mut logged, table) = (self.pool.log_entry(&statement.sql), statement.table);
        let patience = self.pool.options.patience();
        self.state = State::Broken;
        let link = self.link();
        let read = async {
            link.set_deadline(false);
            within(patience, prepare(link)).await?;
            let (statement, zone) = (link.in_zone(statement), link.zone);
            let mut rows = link.connection.stream(statement)?;
            while let Some(row) = within(patience, async { rows.next().await.transpose() }).await? {
                let full_since = (sender.capacity() == 0).then(Instant::now);
                let sent = sender.send(Row(row.0, zone)).await;
                // A slow reader does not make a slow statement.
                if let (Some(logged), Some(since)) = (&mut logged, full_since) {
                    logged.excuse(since.elapsed());
                }
                if sent.is_err() {
                    // Closing the connection is the only way to stop the rest from coming.
                    return Ok(State::Broken);
                }
            }
            drop(rows);
            within(patience, restore(link)).await.map(|()| State::Clean)
        };
        let outcome = read.await;
        let state = *outcome.as_ref().unwrap_or(&State::Broken);
        if state == State::Broken {
            self.link().interrupt();
        }
        self.settle(outcome, state, logged, table).map(drop)
    }
}

async fn prepare(link: &mut Link) -> sqlx::Result<()> {
    if !link.is_pooled {
        return link.limit(Limited::LockWaits).await;
    }
    let begin = AssertSqlSafe(link.begin_sql(Limited::LockWaits));
    link.connection.command(begin).await.map(drop)
}

async fn restore(link: &mut Link) -> sqlx::Result<()> {
    match link.is_pooled {
        true => link.connection.command("COMMIT").await.map(drop),
        false => link.limit(Limited::Statements).await,
    }
}
