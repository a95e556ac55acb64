//! Runs the app's error hooks on a thread of their own, where they can hold up nothing else.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use futures_util::future::LocalBoxFuture;
use tokio::runtime::Handle;
use tokio::time::timeout;

use super::ErrorReport;
use crate::base::error::{describe, panic_text};
use crate::{BoxError, Site};

const MOST_WAITING: usize = 100;
const TIME_LIMIT: Duration = Duration::from_secs(10);

pub(crate) type ErrorHook =
    Box<dyn Fn(Site, ErrorReport) -> LocalBoxFuture<'static, Result<(), BoxError>> + Send + Sync>;

thread_local! {
    static IS_IN_HOOK: Cell<bool> = const { Cell::new(false) };
}

/// The thread ends when this is dropped.
pub(super) struct Hooks {
    queue: SyncSender<(Site, ErrorReport)>,
    dropped: Arc<AtomicU64>,
}

impl Hooks {
    pub(super) fn start(hooks: Vec<ErrorHook>) -> std::io::Result<Self> {
        let (queue, waiting) = sync_channel(MOST_WAITING);
        let dropped = Arc::new(AtomicU64::new(0));
        // The site's runtime drives the sockets, so a hook that blocks stalls no shared connection.
        let (runtime, missed) = (Handle::current(), Arc::clone(&dropped));
        std::thread::Builder::new().name("error-hooks".into()).spawn(move || {
            IS_IN_HOOK.set(true);
            for (site, report) in waiting {
                hooks.iter().for_each(|hook| run(&runtime, hook, &site, &report));
                let errors = missed.swap(0, Ordering::Relaxed);
                if errors > 0 {
                    tracing::warn!(errors, "the error hooks were too slow, and missed some errors");
                }
            }
        })?;
        Ok(Self { queue, dropped })
    }

    pub(super) fn offer(&self, site: &Site, report: ErrorReport) {
        if !IS_IN_HOOK.get() && self.queue.try_send((site.clone(), report)).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}

fn run(runtime: &Handle, hook: &ErrorHook, site: &Site, report: &ErrorReport) {
    let work = async { timeout(TIME_LIMIT, hook(site.clone(), report.clone())).await };
    let cause = match catch_unwind(AssertUnwindSafe(|| runtime.block_on(work))) {
        Ok(Ok(Ok(()))) => return,
        Ok(Ok(Err(error))) => describe(&*error),
        Ok(Err(_)) => format!("it took longer than {TIME_LIMIT:?}"),
        Err(panic) => panic_text(&*panic),
    };
    tracing::error!("an error hook failed: {cause}");
    site.record_failure("on_error", &cause, None);
}
