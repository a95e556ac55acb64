//! Hands lines to tracing-appender's thread while the site serves, and else writes them at once.

use std::convert::Infallible;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, mpsc};
use std::thread;
use std::time::Duration;

use tracing_appender::non_blocking::{NonBlocking, NonBlockingBuilder, WorkerGuard};

use super::output::Output;
use crate::base::lock::lock;

/// How long the thread rests after a batch, so that a busy site need not wake it for each line.
const REST: Duration = Duration::from_millis(2);
/// Past this many lines, whoever logs has to wait: the log slows the app down but loses nothing.
const MAX_WAITING: usize = 4096;
const MAX_BATCH_BYTES: usize = 64 << 10;

pub(super) struct Queue {
    /// Locked before `output`.
    worker: Mutex<Option<Worker>>,
    output: Arc<Mutex<Output>>,
}

struct Worker {
    lines: NonBlocking,
    guard: WorkerGuard,
    /// Closes when the thread ends. The guard alone waits only a second for a slow disk.
    ended: mpsc::Receiver<Infallible>,
}

/// What the thread writes to.
struct Batch {
    lines: Vec<u8>,
    output: Arc<Mutex<Output>>,
    _running: mpsc::Sender<Infallible>,
}

impl Queue {
    /// A queue that writes each line at once.
    pub(super) fn new(output: Output) -> Self {
        Self { worker: Mutex::default(), output: Arc::new(Mutex::new(output)) }
    }

    pub(super) fn output(&self) -> MutexGuard<'_, Output> {
        lock(&self.output)
    }

    pub(super) fn push(&self, line: &str) {
        match &mut *lock(&self.worker) {
            Some(worker) => _ = worker.lines.write_all(line.as_bytes()),
            None => self.output().write(line),
        }
    }

    pub(super) fn start_batching(&self) {
        let (_running, ended) = mpsc::channel();
        let batch = Batch { lines: Vec::new(), output: Arc::clone(&self.output), _running };
        let builder = NonBlockingBuilder::default().lossy(false).buffered_lines_limit(MAX_WAITING);
        let (lines, guard) = builder.thread_name("log").finish(batch);
        *lock(&self.worker) = Some(Worker { lines, guard, ended });
    }

    /// Returns once every line so far is written, and says whether it was batching.
    pub(super) fn stop_batching(&self) -> bool {
        let mut worker = lock(&self.worker);
        let Some(Worker { lines, guard, ended }) = worker.take() else { return false };
        drop((lines, guard));
        _ = ended.recv();
        true
    }
}

/// tracing-subscriber hands over each line whole, in one call.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.push(str::from_utf8(line).map_err(io::Error::other)?);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Batch {
    fn write_out(&mut self) {
        lock(&self.output).write(&String::from_utf8_lossy(&self.lines));
        self.lines.clear();
    }
}

impl Write for Batch {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.lines.extend_from_slice(line);
        if self.lines.len() > MAX_BATCH_BYTES {
            self.write_out();
        }
        Ok(line.len())
    }

    /// The thread calls this whenever no more lines are waiting.
    fn flush(&mut self) -> io::Result<()> {
        if !self.lines.is_empty() {
            self.write_out();
            thread::sleep(REST);
        }
        Ok(())
    }
}
