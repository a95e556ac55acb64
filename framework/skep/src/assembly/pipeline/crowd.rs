//! Notices requests that arrive together, so that they can read together and be sent together.
//!
//! A trip through the kernel after each request would empty the processor's caches. Nobody waits
//! for a request that has yet to arrive.

use std::cell::Cell;
use std::task::{Context, Poll, Waker};

use actix_web::dev::ServiceRequest;
use tokio::runtime::{Handle, RuntimeMetrics};
use tokio::task::coop;

use crate::assembly::server::OpenConnection;

/// What Tokio lets a task do in one turn.
const BUDGET: usize = 128;

pub(super) struct Crowd {
    runtime: RuntimeMetrics,
    /// How often the thread had gone idle when the latest request came, and its connection.
    latest: Cell<Option<(u64, usize)>>,
}

impl Crowd {
    pub(super) fn new() -> Self {
        Self { runtime: Handle::current().metrics(), latest: Cell::default() }
    }

    /// Whether the thread has come to this request straight from one of another connection.
    pub(super) fn admit(&self, req: &ServiceRequest) -> bool {
        req.conn_data::<OpenConnection>().is_some_and(|it| self.note(std::ptr::from_ref(it).addr()))
    }

    fn note(&self, connection: usize) -> bool {
        let rests = self.runtime.worker_park_count(0);
        let before = self.latest.replace(Some((rests, connection)));
        before.is_some_and(|before| before.0 == rests && before.1 != connection)
    }
}

/// Uses up the task's turn, so that its write to the socket comes after the others' work.
///
/// The request itself does not wait, because actix would meanwhile read the connection's next one,
/// and frame this answer for that one's method.
pub(super) fn send_later() {
    let mut context = Context::from_waker(Waker::noop());
    for _ in 0..BUDGET {
        let Poll::Ready(step) = coop::poll_proceed(&mut context) else { break };
        step.made_progress();
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn only_another_connection_makes_a_crowd() {
        let crowd = Crowd::new();
        assert_eq!([1, 1, 2, 1, 1].map(|it| crowd.note(it)), [false, false, true, true, false]);
    }

    #[tokio::test]
    async fn a_request_after_a_rest_is_alone() {
        let crowd = Crowd::new();
        crowd.note(1);
        tokio::time::sleep(Duration::from_millis(5)).await;
        assert!(!crowd.note(2));
    }

    #[tokio::test]
    async fn a_later_send_has_no_budget_left() {
        assert!(coop::has_budget_remaining());
        send_later();
        assert!(!coop::has_budget_remaining());
    }
}
