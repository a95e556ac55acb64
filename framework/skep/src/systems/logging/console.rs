//! The console, on a thread of its own, so that a pipe which nobody reads holds up nothing else.

use std::io::Write;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::base::lock::lock;

const MAX_WAITING: usize = 1 << 20;
/// A slow reader loses nothing. One that takes nothing for this long loses lines until it does.
const PATIENCE: Duration = Duration::from_secs(1);
/// Small enough that a slow reader is seen to make progress.
const PIECE: usize = 4096;

#[derive(Default)]
pub(super) struct Console {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    waiting: String,
    /// The bytes that were taken and have been written, ever.
    taken: usize,
    written: usize,
    /// What `written` was when patience last ran out.
    stuck_at: Option<usize>,
    dropped_lines: usize,
}

impl Console {
    /// `None` if there is no thread for it.
    pub(super) fn start(out: impl Write + Send + 'static) -> Option<Arc<Self>> {
        let console = Arc::new(Self::default());
        let own = Arc::clone(&console);
        std::thread::Builder::new().name("console".into()).spawn(move || own.pass_on(out)).ok()?;
        Some(console)
    }

    /// Returns how many lines were dropped before these, once the reader is back.
    pub(super) fn write(&self, lines: &str) -> usize {
        let mut state = self.wait_for(MAX_WAITING);
        if state.taken - state.written > MAX_WAITING {
            state.dropped_lines += lines.lines().count();
            return 0;
        }
        state.waiting.push_str(lines);
        state.taken += lines.len();
        self.changed.notify_all();
        std::mem::take(&mut state.dropped_lines)
    }

    pub(super) fn flush(&self) {
        drop(self.wait_for(0));
    }

    /// Waits until no more than `left` bytes are unwritten, or the reader is found to be stuck.
    fn wait_for(&self, left: usize) -> MutexGuard<'_, State> {
        let mut state = lock(&self.state);
        while state.taken - state.written > left && state.stuck_at != Some(state.written) {
            let before = state.written;
            let waited =
                self.changed.wait_timeout_while(state, PATIENCE, |state| state.written == before);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
            state.stuck_at = Some(before);
        }
        state
    }

    fn pass_on(&self, mut out: impl Write) {
        loop {
            let waited =
                self.changed.wait_while(lock(&self.state), |state| state.waiting.is_empty());
            let batch = std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).waiting);
            let mut rest = batch.as_bytes();
            while !rest.is_empty() {
                // Whole lines, so that another process's output on the same pipe tears none.
                let start = &rest[..rest.len().min(PIECE)];
                let end =
                    start.iter().rposition(|&byte| byte == b'\n').map_or(start.len(), |at| at + 1);
                // A closed console leaves nobody to tell.
                _ = out.write_all(&rest[..end]);
                rest = &rest[end..];
                lock(&self.state).written += end;
                self.changed.notify_all();
            }
        }
    }
}
