//! `upgrade`: replaces a project's `framework/` with a newer one, unless that would lose work.

mod steps;
mod swap;

use std::path::{Path, PathBuf};

use clap::Args;

use self::swap::Staged;
use crate::lock::{self, Lock, Version};
use crate::project::Project;
use crate::{Result, git};

#[derive(Args)]
pub(crate) struct Arguments {
    /// A checkout of Skep, or the URL of its git repository
    source: String,
    /// The project to upgrade, in place of the one in the working folder
    #[arg(long, value_name = "DIR")]
    project: Option<PathBuf>,
    /// The branch, tag or commit of SOURCE to take
    #[arg(long)]
    rev: Option<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let project = arguments.project.as_deref().map_or_else(Project::find, Project::at)?;
    let clone = tempfile::tempdir()?;
    let source = fetch(arguments, clone.path())?;
    if source.root.canonicalize()? == project.root.canonicalize()? {
        return Err("the source is the project itself; name the project with --project DIR".into());
    }
    let old = Lock::read(&project)?;
    let version = Version::of(&source)?;
    if version < old.version {
        return Err(format!(
            "the source has Skep {version}, which is older than the project's {}",
            old.version
        )
        .into());
    }
    refuse_to_lose_work(&project, &old)?;

    let staged = Staged::copy(&source, &project)?;
    let new = Lock::of_copy(&staged.files, &source)?;
    if new.files == old.files {
        println!("The project has this framework already: {}.", old.label());
        return Ok(());
    }
    let notes = if source.has(steps::FILE) { source.read(steps::FILE)? } else { String::new() };
    let kept = staged.install(&project, &new)?;

    println!("Upgraded framework/ from {} to {}.", old.label(), new.label());
    println!("The old files are in {}.", kept.display());
    for (version, text) in steps::between(&notes, old.version, new.version) {
        println!("\nSteps for {version}:\n\n{text}");
    }
    println!("\nRun `cargo test`, then commit framework/, Cargo.lock and {}.", lock::FILE);
    Ok(())
}

/// The source as a folder. A repository is cloned into `scratch`.
fn fetch(arguments: &Arguments, scratch: &Path) -> Result<Project> {
    let Arguments { source, rev, .. } = arguments;
    let folder = Path::new(source);
    if !folder.is_dir() && !source.contains(':') {
        return Err(format!("{source} is neither a folder nor a git URL").into());
    }
    let root = if folder.is_dir() && rev.is_none() {
        std::path::absolute(folder)?
    } else {
        git::clone(source, rev.as_deref(), scratch)?;
        scratch.to_owned()
    };
    if !root.join("framework/skep/Cargo.toml").is_file() {
        return Err(format!("{source} is not Skep: it has no framework/skep/Cargo.toml").into());
    }
    Ok(Project { root })
}

fn refuse_to_lose_work(project: &Project, lock: &Lock) -> Result<()> {
    if project.root.join("framework").is_symlink() || project.has("framework/.git") {
        return Err(
            "framework/ is a link or a repository of its own; update it at its origin".into()
        );
    }
    let mut work = lock.edits(project)?;
    let advice = if work.is_empty() {
        "Commit these files, and try again."
    } else {
        "Move your changes out of framework/, put these files back as they were, and commit."
    };
    for path in git::uncommitted(project)? {
        work.entry(path).or_insert("uncommitted");
    }
    if work.is_empty() {
        return Ok(());
    }
    let list: String = work.iter().map(|(path, what)| format!("  {what} {path}\n")).collect();
    Err(format!(
        "framework/ has work that an upgrade would lose, so nothing was changed:\n{list}{advice}"
    )
    .into())
}
