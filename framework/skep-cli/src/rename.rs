//! `rename`: the package, the binary, the app's name and its cookies.

use heck::ToTitleCase;

use crate::changes::Changes;
use crate::lock::{self, Lock};
use crate::project::Project;
use crate::{Result, cargo, conf, names};

const APP: &str = "app/src/lib.rs";

pub(crate) fn run(project: &Project, name: &str) -> Result<()> {
    apply(project, name)?.print();
    println!("The project is now {name}. Its cookies have new names, so visitors sign in again.");
    Ok(())
}

pub(crate) fn check(project: &Project, name: &str) -> Result<()> {
    let others = project
        .read("Cargo.lock")
        .unwrap_or_default()
        .replace(&format!("\"{}\"", project.name()?), "");
    names::check_project(name, &others)
}

pub(crate) fn apply<'a>(project: &'a Project, name: &str) -> Result<Changes<'a>> {
    check(project, name)?;
    let (old, title) = (project.name()?, name.to_title_case());
    let mut changes = Changes::new(project);
    for (path, places) in [
        ("Cargo.toml", &["package = \"@\""][..]),
        ("app/Cargo.toml", &["name = \"@\"", "default-run = \"@\""]),
        ("Cargo.lock", &["\"@\""]),
        ("Dockerfile", &["ARG APP=@\n"]),
        ("README.md", &["`@`", "`@ ", " @`", " @\n", "/@", "@.tar.gz"]),
    ] {
        if !project.has(path) {
            continue;
        }
        changes.edit(path, |text| {
            let renamed = places.iter().fold(text.to_owned(), |text, place| {
                text.replace(&place.replace('@', &old), &place.replace('@', name))
            });
            Ok(match renamed.split_once('\n') {
                Some((heading, rest)) if path == "README.md" && heading.starts_with("# ") => {
                    format!("# {title}\n{rest}")
                }
                _ if path == "Cargo.toml" => with_default_members(&renamed).unwrap_or(renamed),
                _ => renamed,
            })
        })?;
    }
    if project.has(APP) {
        changes
            .edit(APP, |text| Ok(with_title(text, &title).unwrap_or_else(|| text.to_owned())))?;
    }
    if project.has("conf/app.conf") {
        let cookie = format!("{}_session", name.replace('-', "_"));
        changes.edit_bytes("conf/app.conf", |file| {
            conf::set(&conf::set(file, "app_name", &title), "session_name", &cookie)
        })?;
    }
    // An existing record stays, so that edits to the framework still show as edits.
    if !project.has(lock::FILE) {
        changes.create(lock::FILE.into(), Lock::of_copy(project, project)?.to_string())?;
    }
    changes.apply()?;
    // Only sorts the lock file, as the next build would. It cannot before the crates are fetched.
    _ = cargo::command(project).args(["update", "--workspace", "--offline"]).output();
    Ok(changes)
}

/// The source with another text in its `.name("…")`, if it has one.
fn with_title(source: &str, title: &str) -> Option<String> {
    let (before, rest) = source.split_once(".name(\"")?;
    let (_, after) = rest.split_once("\")")?;
    Some(format!("{before}.name(\"{title}\"){after}"))
}

/// The manifest with its own crates as the default members, unless it has chosen some already.
fn with_default_members(manifest: &str) -> Option<String> {
    if manifest.contains("\ndefault-members") {
        return None;
    }
    let (before, rest) = manifest.split_once("\nmembers = [")?;
    let (members, after) = rest.split_once("]\n").filter(|(list, _)| !list.contains(['#', ']']))?;
    let is_own = |member: &&str| !member.is_empty() && !member.starts_with("\"framework/");
    let own: Vec<&str> = members.split(',').map(str::trim).filter(is_own).collect();
    Some(format!(
        "{before}\nmembers = [{members}]\n\
         # `cargo test` runs the tests of these. `cargo test --workspace` adds the framework's.\n\
         default-members = [{}]\n{after}",
        own.join(", ")
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_members_are_all_but_the_framework() {
        let manifest = "[workspace]\nmembers = [\n  \"app\",\n  \"framework/*\",\n  \"jobs\",\n]\n";
        let changed = with_default_members(manifest).unwrap();
        assert!(changed.ends_with("\ndefault-members = [\"app\", \"jobs\"]\n"), "{changed}");
    }

    #[test]
    fn default_members_that_were_chosen_stay() {
        let manifest = "[workspace]\nmembers = [\"app\"]\ndefault-members = []\n";
        assert_eq!(with_default_members(manifest), None);
    }
}
