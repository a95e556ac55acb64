//! Runs cargo, and reads what a build reports.

use std::io::{BufRead, BufReader, IsTerminal, Read, stderr};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::Result;
use crate::project::Project;

pub(crate) fn command(project: &Project) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(&project.root);
    // These describe this tool, and a build script that watches one of them would run again.
    for (name, _) in std::env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"]
            .iter()
            .any(|start| name.to_string_lossy().starts_with(start))
        {
            command.env_remove(name);
        }
    }
    command
}

/// Builds the app as `cargo run` does, so that the two share their work.
pub(crate) fn build(project: &Project) -> Result<Command> {
    let format = if stderr().is_terminal() { "json-diagnostic-rendered-ansi" } else { "json" };
    let mut command = command(project);
    command
        .args(["build", "--bin", &project.name()?, "--message-format", format])
        .stdout(Stdio::piped());
    Ok(command)
}

#[derive(Default)]
pub(crate) struct Report {
    pub(crate) binary: Option<PathBuf>,
    pub(crate) errors: String,
}

/// Reads a build's output to its end, and shows the compiler's messages meanwhile.
pub(crate) fn read_report(output: impl Read) -> Report {
    let mut report = Report::default();
    for line in BufReader::new(output).lines().map_while(std::result::Result::ok) {
        let event: Value = serde_json::from_str(&line).unwrap_or_default();
        if let Some(text) = event["message"]["rendered"].as_str() {
            eprint!("{text}");
            if event["message"]["level"] == "error" {
                report.errors += &without_colours(text);
            }
        }
        report.binary = event["executable"].as_str().map(PathBuf::from).or(report.binary);
    }
    report
}

fn without_colours(text: &str) -> String {
    let mut parts = text.split('\x1b');
    parts
        .next()
        .into_iter()
        .chain(parts.map(|part| part.split_once('m').map_or(part, |(_, rest)| rest)))
        .collect()
}
