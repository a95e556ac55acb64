//! The console and the log files. Neither can fail the app.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use tracing::Level;

use super::console::Console;
use super::files::Files;
use super::line::{LEVEL_COLUMNS, Line};
use crate::base::config::{Config, LogFormat};

pub(super) struct Output {
    format: LogFormat,
    /// For a command, whose lines must keep their place among what it prints.
    to_stderr: bool,
    console: Option<Arc<Console>>,
    colour: bool,
    files: Option<Files>,
    files_are_failing: bool,
}

impl Output {
    pub(super) fn stderr() -> Self {
        let format = LogFormat::Text;
        Self {
            format,
            to_stderr: true,
            console: None,
            colour: false,
            files: None,
            files_are_failing: false,
        }
    }

    pub(super) fn console(config: &Config) -> Self {
        let colour = cfg!(unix)
            && config.log_console
            && config.log_format == LogFormat::Text
            && io::stdout().is_terminal()
            && std::env::var_os("NO_COLOR").is_none();
        let console = config.log_console.then(|| Console::start(io::stdout())).flatten();
        Self { format: config.log_format, to_stderr: false, console, colour, ..Self::stderr() }
    }

    /// Adds the files. If they cannot be written the log goes to the console, wanted or not.
    pub(super) fn open_files(&mut self, config: &Config) -> Result<(), String> {
        let Some(folder) = &config.log_dir else { return Ok(()) };
        self.files = Some(Files::open(config, folder.clone()).map_err(|error| {
            self.console = self.console.take().or_else(|| Console::start(io::stderr()));
            format!(
                "cannot write log files in {}: {error}; logging to the console only. \
                 Make the folder writable, or change log_dir",
                folder.display()
            )
        })?);
        Ok(())
    }

    pub(super) fn write(&mut self, lines: &str) {
        if lines.is_empty() {
            return;
        }
        if self.to_stderr {
            _ = io::stderr().write_all(lines.as_bytes());
        }
        let written = self.files.as_mut().map_or(Ok(()), |files| files.write(lines));
        if let (Err(error), false) = (&written, self.files_are_failing) {
            let warning = self.warning(&format!("cannot write the log file: {error}"));
            if !self.show(&warning) {
                _ = io::stderr().write_all(warning.as_bytes());
            }
        }
        self.files_are_failing = written.is_err();
        match self.colour {
            true => self.show(&lines.lines().map(coloured).collect::<String>()),
            false => self.show(lines),
        };
    }

    /// Writes to the console alone, and says whether there is one.
    pub(super) fn show(&self, text: &str) -> bool {
        let Some(console) = &self.console else { return false };
        if let dropped @ 1.. = console.write(text) {
            console
                .write(&self.warning(&format!(
                    "nobody read the console, which has missed {dropped} lines"
                )));
        }
        true
    }

    pub(super) fn flush(&self) {
        self.console.iter().for_each(|console| console.flush());
    }

    fn warning(&self, message: &str) -> String {
        let mut line = Line::begin(self.format, Level::WARN, "skep::logging");
        line.field("message", message, false);
        line.end()
    }
}

fn coloured(line: &str) -> String {
    let parts =
        (line.get(..LEVEL_COLUMNS.start), line.get(LEVEL_COLUMNS), line.get(LEVEL_COLUMNS.end..));
    let (Some(time), Some(level), Some(rest)) = parts else { return format!("{line}\n") };
    let colour = match level.trim_end() {
        "ERROR" => 31,
        "WARN" => 33,
        "INFO" => 32,
        _ => 34,
    };
    format!("\x1b[2m{time}\x1b[0;{colour}m{level}\x1b[0m{rest}\n")
}
