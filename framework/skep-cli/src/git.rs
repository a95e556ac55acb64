//! What the tool asks of git. A project need not be in a repository.

use std::path::Path;
use std::process::Command;

use crate::Result;
use crate::project::Project;

/// The files in `framework/` with changes that are not committed. Untracked ones do not count.
pub(crate) fn uncommitted(project: &Project) -> Result<Vec<String>> {
    let in_repository = project.root.ancestors().any(|folder| folder.join(".git").exists());
    if !in_repository || run(&project.root, &["--version"]).is_err() {
        return Ok(Vec::new());
    }
    let arguments = ["status", "--porcelain", "-z", "--no-renames", "-uno", "--", "framework"];
    let status = run(&project.root, &arguments)
        .map_err(|error| format!("cannot ask git for uncommitted work: {error}"))?;
    Ok(status.split('\0').filter_map(|entry| entry.get(3..)).map(str::to_owned).collect())
}

/// The last commit that changed `framework/`, if the folder is just as that commit left it.
pub(crate) fn framework_commit(project: &Project) -> Option<String> {
    let ask = |arguments| run(&project.root, arguments).ok();
    let is_clean = ask(&["status", "--porcelain", "--", "framework"])?.is_empty();
    let commit = ask(&["log", "-1", "--format=%H", "--", "framework"])?;
    (is_clean && !commit.is_empty()).then(|| commit.trim().to_owned())
}

/// Clones a repository into the empty folder `into`, at `revision` or else at its default branch.
pub(crate) fn clone(url: &str, revision: Option<&str>, into: &Path) -> Result<()> {
    run(Path::new("."), &["clone", "--quiet", "--", url, &into.to_string_lossy()])
        .map_err(|error| format!("cannot clone {url}: {error}"))?;
    let Some(revision) = revision else { return Ok(()) };
    // git would take a leading `-` for an option.
    if revision.starts_with('-') || run(into, &["checkout", "--quiet", revision, "--"]).is_err() {
        return Err(format!("{url} has no branch, tag or commit named {revision}").into());
    }
    Ok(())
}

fn run(folder: &Path, arguments: &[&str]) -> Result<String> {
    let output = Command::new("git")
        .arg("--no-optional-locks")
        .args(arguments)
        .current_dir(folder)
        .output()
        .map_err(|error| format!("cannot run git: {error}"))?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).trim().into());
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
