//! Logs: one line per event, to the console and to rotating files.

mod access;
mod console;
mod files;
mod filter;
mod layer;
mod line;
mod output;
mod queue;

use std::sync::Arc;

use tracing_subscriber::layer::SubscriberExt;

use crate::base::config::{Config, LogFormat};
pub(crate) use access::Access;
use output::Output;
use queue::Queue;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Serve,
    /// Warnings only, on standard error, so that a command's output can be piped.
    Command,
    /// The same place, with the level of the settings: a task has no other output.
    Task,
}

/// Writes what is still waiting when it is dropped. Later lines are written at once.
#[must_use]
pub(crate) struct Guard(Option<Arc<Queue>>);

impl Guard {
    /// Puts text on the console after the lines so far, and says whether the log has a console.
    pub(crate) fn show(&self, text: &str) -> bool {
        self.0.as_ref().is_some_and(|queue| {
            let was_batching = queue.stop_batching();
            let has_console = queue.output().show(&format!("{text}\n"));
            if was_batching {
                queue.start_batching();
            }
            has_console
        })
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Some(queue) = &self.0 {
            queue.stop_batching();
            queue.output().flush();
        }
    }
}

/// Sets up the process's log. If it has one already, that one stays.
pub(crate) fn init(config: &Config, mode: Mode) -> Guard {
    let (level, format, output) = match mode {
        Mode::Serve => (config.log_level.as_str(), config.log_format, Output::console(config)),
        Mode::Task => (config.log_level.as_str(), LogFormat::Text, Output::stderr()),
        Mode::Command => ("warn", LogFormat::Text, Output::stderr()),
    };
    let queue = Arc::new(Queue::new(output));
    let lines = layer::new(format, Arc::clone(&queue));
    let subscriber = tracing_subscriber::registry().with(lines).with(filter::targets(level));
    if tracing::subscriber::set_global_default(subscriber).is_err() {
        return Guard(None);
    }
    if mode == Mode::Serve {
        let opened = queue.output().open_files(config);
        if let Err(problem) = opened {
            tracing::warn!("{problem}");
        }
        queue.start_batching();
    }
    Guard(Some(queue))
}
