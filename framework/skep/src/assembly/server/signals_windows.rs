//! What Ctrl-C does on Windows, which has no hot update.

use std::io;

use tokio::signal::windows::{CtrlBreak, CtrlC, ctrl_break, ctrl_c};

use super::Ending;
use super::listeners::Listeners;

pub(super) struct Signals {
    interrupt: CtrlC,
    terminate: CtrlBreak,
}

impl Signals {
    pub(super) fn catch() -> io::Result<Self> {
        Ok(Self { interrupt: ctrl_c()?, terminate: ctrl_break()? })
    }

    pub(super) async fn wait(&mut self, _: &mut Listeners) -> Ending {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
        tracing::info!("stopping; running requests finish first");
        Ending::Stopped
    }

    pub(super) async fn interrupted(&mut self) {
        self.interrupt.recv().await;
    }
}
