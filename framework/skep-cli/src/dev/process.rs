//! A child process that never outlives the tool.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// How long the server gets to finish its requests.
const PATIENCE: Duration = Duration::from_secs(3);

/// Dropping it stops the process, and those that it started.
pub(super) struct Process(pub(super) Child);

impl Process {
    pub(super) fn start(command: &mut Command) -> std::io::Result<Self> {
        // A group of its own, so that one signal also reaches the compilers below cargo.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        command.stdin(Stdio::null()).spawn().map(Self)
    }

    pub(super) fn is_running(&mut self) -> bool {
        matches!(self.0.try_wait(), Ok(None))
    }

    #[cfg(unix)]
    fn stop(&mut self, by_force: bool) {
        use rustix::process::{Pid, Signal, kill_process_group};
        _ = kill_process_group(
            Pid::from_child(&self.0),
            if by_force { Signal::KILL } else { Signal::TERM },
        );
    }

    #[cfg(not(unix))]
    fn stop(&mut self, _: bool) {
        _ = self.0.kill();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        for by_force in [false, true] {
            if self.is_running() {
                self.stop(by_force);
            }
            let start = Instant::now();
            while self.is_running() && start.elapsed() < PATIENCE {
                std::thread::sleep(Duration::from_millis(10));
            }
        }
    }
}
