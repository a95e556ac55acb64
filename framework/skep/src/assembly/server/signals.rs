//! What SIGTERM, Ctrl-C and SIGHUP do.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use tokio::signal::unix::{Signal, SignalKind, signal};

use super::listeners::Listeners;
use super::{Ending, handover, systemd};

pub(super) struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hangup: Signal,
    program: PathBuf,
    had_terminal: bool,
}

impl Signals {
    pub(super) fn catch() -> io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hangup: signal(SignalKind::hangup())?,
            program: handover::program()?,
            had_terminal: has_terminal(),
        })
    }

    /// Reports readiness, then waits for a reason to stop.
    pub(super) async fn wait(&mut self, listeners: &mut Listeners) -> Ending {
        match listeners.predecessor.take() {
            Some(predecessor) => listeners.owned = predecessor.release(),
            None => systemd::notify("READY=1"),
        }
        let updates = async {
            // A terminal window that closes sends SIGHUP too, and wants no successor left behind.
            while self.hangup.recv().await.is_some() && (has_terminal() || !self.had_terminal) {
                if update(&self.program, listeners).await {
                    return Ending::Replaced;
                }
            }
            Ending::Stopped
        };
        let ending = tokio::select! {
            ending = updates => ending,
            _ = self.terminate.recv() => Ending::Stopped,
            _ = self.interrupt.recv() => Ending::Stopped,
        };
        if ending == Ending::Stopped {
            systemd::notify("STOPPING=1");
            tracing::info!("stopping; running requests finish first");
        }
        ending
    }

    pub(super) async fn interrupted(&mut self) {
        self.interrupt.recv().await;
    }
}

async fn update(program: &std::path::Path, listeners: &Listeners) -> bool {
    tracing::info!(program = %program.display(), "hot update: starting the new process");
    systemd::notify("RELOADING=1");
    match handover::start_successor(program, listeners).await {
        Ok(successor) => {
            systemd::notify(&format!("MAINPID={successor}\nREADY=1"));
            tracing::info!(successor, "hot update: the new process has taken over");
            true
        }
        Err(error) => {
            systemd::notify("READY=1");
            tracing::error!("hot update failed, and this process goes on serving: {error}");
            false
        }
    }
}

fn has_terminal() -> bool {
    io::stdin().is_terminal() || io::stderr().is_terminal()
}
