//! The console and the log files. Neither can fail the app.

use std::io::{self, IsTerminal, Write};

use tracing_appender::rolling::{RollingFileAppender, Rotation};

use super::line::LEVEL_COLUMNS;
use crate::BoxError;
use crate::config::{Config, LogFormat, LogRotation};

#[derive(Default)]
pub(super) struct Output {
    console: Option<Box<dyn Write + Send>>,
    colour: bool,
    files: Option<RollingFileAppender>,
    files_are_failing: bool,
}

impl Output {
    pub(super) fn stderr() -> Self {
        Self { console: Some(Box::new(io::stderr())), ..Self::default() }
    }

    pub(super) fn console(config: &Config) -> Self {
        if !config.log_console {
            return Self::default();
        }
        let colour = cfg!(unix)
            && config.log_format == LogFormat::Text
            && io::stdout().is_terminal()
            && std::env::var_os("NO_COLOR").is_none();
        Self { console: Some(Box::new(io::stdout())), colour, ..Self::default() }
    }

    /// Adds the files. If they cannot be written the log goes to the console, wanted or not.
    pub(super) fn open_files(&mut self, config: &Config) -> Result<(), String> {
        let Some(folder) = &config.log_dir else { return Ok(()) };
        let rotation = match config.log_rotation {
            LogRotation::Daily => Rotation::DAILY,
            LogRotation::Hourly => Rotation::HOURLY,
        };
        let open = || -> Result<_, BoxError> {
            std::fs::create_dir_all(folder)?;
            // Retention deletes whatever has this prefix and suffix, so the prefix is no common word.
            let files =
                RollingFileAppender::builder().filename_prefix("skep").filename_suffix("log");
            Ok(files.rotation(rotation).max_log_files(config.log_max_files).build(folder)?)
        };
        self.files = Some(open().map_err(|error| {
            self.console.get_or_insert_with(|| Box::new(io::stderr()));
            format!(
                "cannot write log files in {}: {error}; logging to the console only. \
                 Make the folder writable, or change log_dir",
                folder.display()
            )
        })?);
        Ok(())
    }

    pub(super) fn write(&mut self, lines: &str) {
        if let Some(files) = &mut self.files
            && !lines.is_empty()
        {
            let result = files.write_all(lines.as_bytes());
            if let (Err(error), false) = (&result, self.files_are_failing) {
                let _ = writeln!(io::stderr(), "warning: cannot write the log file: {error}");
            }
            self.files_are_failing = result.is_err();
        }
        if let Some(console) = &mut self.console {
            // A closed console leaves nobody to tell.
            let _ = if self.colour {
                console.write_all(lines.lines().map(coloured).collect::<String>().as_bytes())
            } else {
                console.write_all(lines.as_bytes())
            };
        }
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
