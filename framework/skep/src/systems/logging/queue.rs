//! Collects lines and writes them in batches on a thread of its own.
//!
//! tracing-appender's writer cannot be flushed while it runs, and makes a system call per line.

use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;
use std::{io, mem, thread};

use super::output::Output;
use crate::base::lock::lock;

/// How long the writer lets a batch grow.
const LINGER: Duration = Duration::from_millis(10);
/// Past this, whoever logs does the writing: the log slows the app down but loses nothing.
const MAX_WAITING: usize = 1 << 20;

pub(super) struct Queue {
    state: Mutex<State>,
    has_work: Condvar,
    /// Locked before `state`, and held while writing, which keeps the batches in order.
    output: Mutex<Output>,
}

#[derive(Default)]
struct State {
    waiting: String,
    batching: bool,
}

impl Queue {
    /// A queue that writes each line at once.
    pub(super) fn new(output: Output) -> Self {
        Self { state: Mutex::default(), has_work: Condvar::new(), output: Mutex::new(output) }
    }

    pub(super) fn output(&self) -> MutexGuard<'_, Output> {
        lock(&self.output)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(super) fn push(&self, line: &str) {
        let mut state = self.state();
        let is_first = state.waiting.is_empty();
        state.waiting.push_str(line);
        let must_write = !state.batching || state.waiting.len() > MAX_WAITING;
        drop(state);
        if must_write {
            self.write(&mut String::new());
        } else if is_first {
            self.has_work.notify_one();
        }
    }

    pub(super) fn start_batching(self: &Arc<Self>) {
        self.state().batching = true;
        let queue = Arc::clone(self);
        if thread::Builder::new().name("log".into()).spawn(move || queue.write_batches()).is_err() {
            self.stop_batching();
        }
    }

    /// Returns once everything pushed so far is written.
    pub(super) fn stop_batching(&self) {
        self.state().batching = false;
        self.has_work.notify_one();
        self.write(&mut String::new());
    }

    fn write_batches(&self) {
        let mut spare = String::new();
        let is_idle = |state: &mut State| state.batching && state.waiting.is_empty();
        while self.has_work.wait_while(self.state(), is_idle).is_ok_and(|state| state.batching) {
            thread::sleep(LINGER);
            self.write(&mut spare);
        }
    }

    /// Writes what is waiting, leaving the empty `spare` to collect the next lines.
    pub(super) fn write(&self, spare: &mut String) {
        let mut output = self.output();
        mem::swap(&mut self.state().waiting, spare);
        output.write(spare);
        spare.clear();
    }
}

/// tracing-subscriber hands over each line whole, in one call.
impl io::Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.push(str::from_utf8(line).map_err(io::Error::other)?);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
