//! Finds out whether a migration is applied. The tool has no database drivers, so it asks the app.
//! An old build will do, because `migrate status` also lists migrations that it does not know.

use std::collections::BTreeSet;
use std::env::{self, consts::EXE_SUFFIX};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::database;
use super::record::migration_version;
use crate::project::Project;
use crate::{Result, cargo};

#[derive(Deserialize)]
struct Status {
    version: i64,
    applied: bool,
}

/// Fails unless none of the versions is applied. `is_vouched` is the user's word for that, which
/// counts only if the database cannot be asked.
pub(super) fn check(project: &Project, versions: &BTreeSet<i64>, is_vouched: bool) -> Result<()> {
    let as_text = |text: OsString| text.to_string_lossy().into_owned();
    let env = Vec::from_iter(env::vars_os().map(|(name, value)| (as_text(name), as_text(value))));
    let url = project.bytes("conf/app.conf").ok().and_then(|conf| database::url(&conf, &env));
    if versions.is_empty() || url.is_some_and(|url| database::is_absent(&project.root, &url)) {
        return Ok(());
    }
    let binary = match last_build(project)? {
        Some(binary) => Ok(binary),
        None if is_vouched => return Ok(()),
        None => build(project),
    };
    match binary.and_then(|binary| obstacle(project, &binary, versions)) {
        Ok(Some(obstacle)) => Err(obstacle.into()),
        Err(cause) if !is_vouched => Err(format!(
            "cannot find out whether the migration is applied, so nothing was changed: {cause}\n\
             Make `cargo run -- migrate status` work, and try again. Or, if you know that the \
             table _sqlx_migrations has no version {}, add --not-applied.",
            Vec::from_iter(versions.iter().map(i64::to_string)).join(" or ")
        )
        .into()),
        _ => Ok(()),
    }
}

fn last_build(project: &Project) -> Result<Option<PathBuf>> {
    let name = project.name()? + EXE_SUFFIX;
    let target = project.root.join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    // `cargo skep` builds this tool beside the app, wherever cargo is set to put them.
    let beside = env::current_exe()?.with_file_name(&name);
    let own = ["debug", "release"].map(|profile| target.join(profile).join(&name));
    Ok(own.into_iter().chain([beside]).find(|path| path.is_file()))
}

fn build(project: &Project) -> Result<PathBuf> {
    eprintln!("Building the app, to ask it which migrations are applied.");
    let output = cargo::build(project)?.spawn()?.wait_with_output()?;
    let binary = cargo::read_report(&output.stdout[..]).binary;
    Ok(binary.ok_or("the app does not compile, and there is no earlier build of it")?)
}

/// What the user has to do to the database first, if anything.
fn obstacle(project: &Project, binary: &Path, versions: &BTreeSet<i64>) -> Result<Option<String>> {
    let (settings, _): (serde_json::Value, _) = ask(project, binary, &["config"])?;
    let setting = |key: &str| settings[key].as_str();
    // `migrate status` would create the file.
    if setting("database_url").is_some_and(|url| database::is_absent(&project.root, url)) {
        return Ok(None);
    }
    let (all, complaint): (Vec<Status>, _) = ask(project, binary, &["migrate", "status"])?;
    let applied: BTreeSet<i64> = all.iter().filter(|it| it.applied).map(|it| it.version).collect();
    let Some(first) = applied.intersection(versions).next() else {
        // One that failed half-way is listed as pending, so only the complaint tells of it.
        let is_half_done = |version: &&i64| {
            complaint.contains(&format!("the migration {version}_"))
                && ["failed half-way", "is in the database"].iter().any(|it| complaint.contains(it))
        };
        return Ok(versions.iter().find(is_half_done).map(|version| {
            format!(
                "the migration {version} failed half-way, so nothing was changed. Undo its work by \
                 hand, and run `cargo run -- migrate resolve {version} --reverted`."
            )
        }));
    };
    // The list also has the migrations of parts, which `migrate down` does not count.
    let files = project.files("models/migrations");
    let own: BTreeSet<i64> = files.iter().filter_map(|path| migration_version(path)).collect();
    let count =
        applied.range(first..).filter(|it| own.contains(it) || versions.contains(it)).count();
    let force = if setting("run_mode") == Some("dev") { "" } else { " --force" };
    let later = match count - 1 {
        0 => String::new(),
        later => format!(" That also reverts the {later} applied after it."),
    };
    Ok(Some(format!(
        "the migration {first} is applied, so nothing was changed. Revert it with \
         `cargo run -- migrate down {count}{force}`, which can destroy data.{later}\n\
         While the app does not compile, run `{} migrate down {count}{force}` instead.",
        binary.strip_prefix(&project.root).unwrap_or(binary).display()
    )))
}

/// What a command of the app prints as JSON, and what it complains of.
fn ask<T: DeserializeOwned>(project: &Project, app: &Path, words: &[&str]) -> Result<(T, String)> {
    let output = Command::new(app).args(words).arg("--json").current_dir(&project.root).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    let complaint = complaint.trim().trim_start_matches("error: ").to_owned();
    let answer = serde_json::from_slice(&output.stdout)
        .map_err(|_| format!("the app's `{}` failed: {complaint}", words.join(" ")))?;
    Ok((answer, complaint))
}
