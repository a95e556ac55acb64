//! `dev`: serves, and answers each change with a build, a restart or only a reload.

mod process;
mod watch;

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, thread};

use signal_hook::consts;

use self::process::Process;
use self::watch::{Need, Watcher};
use crate::project::Project;
use crate::{Result, cargo, changes};

const PAUSE: Duration = Duration::from_millis(150);

struct Session<'a> {
    project: &'a Project,
    stop: Arc<AtomicBool>,
    binary: Option<PathBuf>,
    server: Option<Process>,
    /// Where the server reads `edits` and `errors`, for the script that it adds to each page.
    state_file: PathBuf,
    edits: u64,
    errors: String,
}

pub(crate) fn run(project: &Project) -> Result<()> {
    let stop = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    signal_hook::flag::register(consts::SIGHUP, Arc::clone(&stop))?;
    for &signal in consts::TERM_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    let state_file = project.root.join("data/dev_state");
    let mut session = Session {
        project,
        stop,
        binary: None,
        server: None,
        state_file,
        edits: 0,
        errors: String::new(),
    };
    let mut watcher = Watcher::default();
    while !session.is_stopping() {
        if let Some(need) = watcher.look(project) {
            session.meet(need)?;
        }
        if session.server.take_if(|server| !server.is_running()).is_some() {
            eprintln!("dev: the server has stopped; it starts again after your next change");
        }
        thread::sleep(PAUSE);
    }
    _ = fs::remove_file(&session.state_file);
    Ok(())
}

impl Session<'_> {
    fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    fn meet(&mut self, need: Need) -> Result<()> {
        if need == Need::Build && !self.build()? {
            return self.publish();
        }
        if need == Need::Reload && self.server.is_some() {
            self.edits += 1;
            return self.publish();
        }
        // The old one has to let go of the ports first.
        self.server = None;
        self.publish()?;
        if let Some(binary) = &self.binary {
            let mut serve = Command::new(binary);
            serve.arg("--root").arg(&self.project.root).env("SKEP_DEV_STATE", &self.state_file);
            self.server = Some(Process::start(&mut serve)?);
        }
        Ok(())
    }

    /// Whether there is a new binary. The old server goes on meanwhile.
    fn build(&mut self) -> Result<bool> {
        let mut build = match cargo::build(self.project) {
            Ok(mut command) => Process::start(&mut command)?,
            Err(error) => return Ok(self.fail(error.to_string())),
        };
        let output = build.0.stdout.take();
        let reader = thread::spawn(|| output.map(cargo::read_report).unwrap_or_default());
        while build.is_running() {
            if self.is_stopping() {
                return Ok(false);
            }
            thread::sleep(Duration::from_millis(20));
        }
        let report = reader.join().unwrap_or_default();
        if !build.0.wait()?.success() {
            return Ok(self.fail(report.errors));
        }
        (self.binary, self.errors) = (report.binary, String::new());
        Ok(true)
    }

    fn fail(&mut self, errors: String) -> bool {
        let meanwhile = if self.server.is_some() {
            "the old server goes on serving"
        } else {
            "waiting for a change"
        };
        eprintln!("dev: the build failed; {meanwhile}");
        self.errors = format!(
            "The build failed, so this is the last version that worked. The terminal has all messages.\n\n{errors}"
        );
        false
    }

    /// By a rename, so that the server never reads half of it.
    fn publish(&self) -> Result<()> {
        let draft = self.state_file.with_extension("new");
        changes::write(&draft, format!("{}\n{}", self.edits, self.errors).as_bytes())?;
        Ok(fs::rename(draft, &self.state_file)?)
    }
}
