//! Takes the requests that arrive together through each stage together: all are read, then all are
//! answered, then all are sent.
//!
//! The processor then finds each stage's code in its caches, which a trip through the kernel
//! between two requests would empty. Nobody waits for a request that has yet to arrive.

use std::cell::Cell;
use std::future::poll_fn;
use std::task::Poll;

use crate::orm::__private::expect_company;

/// How many of a worker's requests are between arriving and leaving.
#[derive(Default)]
pub(super) struct Crowd(Cell<usize>);

pub(super) struct Member<'a>(&'a Crowd);

impl Crowd {
    pub(super) async fn join(&self) -> Member<'_> {
        self.0.update(|count| count + 1);
        let member = Member(self);
        let_others_pass().await;
        expect_company(self.0.get() > 1);
        member
    }
}

impl Member<'_> {
    pub(super) async fn leave(self) {
        if self.0.0.get() > 1 {
            let_others_pass().await;
        }
    }
}

impl Drop for Member<'_> {
    fn drop(&mut self) {
        self.0.0.update(|count| count - 1);
    }
}

/// Goes to the back of the thread's queue. Tokio's `yield_now` would also ask the kernel for news.
async fn let_others_pass() {
    let mut has_waited = false;
    let wait_once = poll_fn(|cx| {
        if std::mem::replace(&mut has_waited, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    });
    wait_once.await;
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use futures_util::FutureExt;
    use futures_util::future::join;

    use super::*;

    #[tokio::test]
    async fn requests_that_arrive_together_end_each_stage_before_the_next() {
        let (crowd, stages) = (Crowd::default(), RefCell::new(Vec::new()));
        let request = async || {
            stages.borrow_mut().push("read");
            let member = crowd.join().await;
            stages.borrow_mut().push("answer");
            member.leave().await;
            stages.borrow_mut().push("send");
        };
        join(request(), request()).await;
        assert_eq!(stages.take(), ["read", "read", "answer", "answer", "send", "send"]);
    }

    #[tokio::test]
    async fn a_request_that_was_dropped_is_not_waited_for() {
        let crowd = Crowd::default();
        assert!(crowd.join().now_or_never().is_none());
        assert!(crowd.join().await.leave().now_or_never().is_some());
    }
}
