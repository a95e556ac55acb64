//! The runtimes of the bookkeeping and of the jobs.

use std::io;
use std::sync::LazyLock;

use tokio::runtime::{Builder, Handle};

/// They last as long as the process. The site's pool lends out the connections that jobs opened, and
/// those end with their runtime. Nor does a job that never returns keep the process from exiting.
pub(super) struct Threads {
    pub(super) keeper: Handle,
    /// Its own thread watches sockets and timers. Jobs run on its blocking threads.
    pub(super) jobs: Handle,
}

impl Threads {
    pub(super) fn get() -> Result<&'static Self, String> {
        static THREADS: LazyLock<io::Result<Threads>> =
            LazyLock::new(|| Ok(Threads { keeper: start("job-keeper")?, jobs: start("job")? }));
        THREADS.as_ref().map_err(|error| format!("cannot start the threads for jobs: {error}"))
    }
}

fn start(name: &str) -> io::Result<Handle> {
    // The queues limit the threads. A limit here would make a claimed job wait for one.
    let runtime = Builder::new_current_thread()
        .enable_all()
        .thread_name(name)
        .max_blocking_threads(1 << 16)
        .build()?;
    let handle = runtime.handle().clone();
    let drive = move || runtime.block_on(std::future::pending::<()>());
    std::thread::Builder::new().name(name.into()).spawn(drive)?;
    Ok(handle)
}
