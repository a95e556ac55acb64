//! Adds the parts for jobs, mail and files to an app that lacks them, such as an older one.

use super::writer::Writer;
use crate::Result;
use crate::project::Project;

pub(super) const JOBS: &str = "controllers/src/background/mod.rs";
pub(super) const MAILERS: &str = "controllers/src/mailers/mod.rs";
const ROUTES: &str = ".routes(routers::routes)";
const JOBS_PART: &str = ".part(controllers::background::all())";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Jobs,
    /// Mail needs jobs too.
    Mail,
}

pub(super) fn add(project: &Project, writer: &mut Writer<'_>, need: Need) -> Result<()> {
    check_manifests(project, need)?;
    let sources = project.files("app/src").into_iter().filter(|path| path.ends_with(".rs"));
    let app = sources.map(|path| project.read(&path)).collect::<Result<Vec<_>>>()?.join("\n");
    let has = |code: &str| app.lines().any(|line| without(line, "//").contains(code));

    let (mut calls, mut modules) = (String::new(), Vec::new());
    match (has("background::all()"), has("Jobs::new()"), need) {
        (true, ..) | (_, true, Need::Mail) => {}
        (_, true, Need::Jobs) => {
            return Err(format!(
                "the app lists its jobs itself, so nothing was changed; move that list into \
                 `pub fn all() -> Jobs` in {JOBS}, and add it with `{JOBS_PART}`"
            )
            .into());
        }
        (false, false, _) => {
            calls += JOBS_PART;
            modules.push("background");
            if need == Need::Mail && !project.has(JOBS) {
                writer.file(JOBS.into(), "jobs.rs")?;
                writer.changes.keep_last();
            }
        }
    }
    if need == Need::Mail {
        modules.push("mailers");
        if !has("Mailer)") {
            calls += ".part(skep_mail::Mailer)";
        }
        if !has(".views(") {
            calls += r#".views(skep::embed!("../views"))"#;
            if !project.has("app/build.rs") {
                writer.file("app/build.rs".into(), "build.rs")?;
                writer.changes.keep_last();
            }
        }
    }
    let in_the_way = |module: &&&str| project.has(&format!("controllers/src/{module}.rs"));
    if let Some(module) = modules.iter().find(in_the_way) {
        return Err(format!(
            "controllers/src/{module}.rs has the name that the folder {module} needs, so nothing \
             was changed; rename it"
        )
        .into());
    }
    writer.changes.edit("controllers/src/lib.rs", |text| {
        Ok(modules.iter().fold(text.to_owned(), |text, module| publish(&text, module)))
    })?;
    writer.changes.keep_last();
    writer.changes.edit("app/src/lib.rs", |text| {
        let anchor = [JOBS_PART, ROUTES].into_iter().find(|anchor| text.contains(anchor));
        match anchor {
            Some(anchor) => Ok(text.replacen(anchor, &format!("{anchor}{calls}"), 1)),
            None if calls.is_empty() => Ok(text.to_owned()),
            None => Err(format!("it has no `{ROUTES}`; add `{calls}` to the app yourself").into()),
        }
    })?;
    writer.changes.keep_last();
    Ok(())
}

pub(super) fn add_files(project: &Project, writer: &mut Writer<'_>) -> Result<()> {
    const PART: &str = ".part(skep_files::Files)";
    let place = r#"skep-files = { path = "framework/skep-files" }"#;
    add_line(project, writer, "Cargo.toml", "workspace.dependencies", place)?;
    for member in ["app", "controllers", "models"] {
        add_dependency(project, writer, member, "skep-files")?;
    }
    add_line(
        project,
        writer,
        "tests/Cargo.toml",
        "dev-dependencies",
        "skep-files.workspace = true",
    )?;
    let mut sources = project.files("app/src").into_iter().filter_map(|it| project.read(&it).ok());
    if sources.any(|text| text.lines().any(|line| without(line, "//").contains("Files)"))) {
        return Ok(());
    }
    writer.changes.edit("app/src/lib.rs", |text| match text.contains(ROUTES) {
        true => Ok(text.replacen(ROUTES, &format!("{ROUTES}{PART}"), 1)),
        false => Err(format!("it has no `{ROUTES}`; add `{PART}` to the app yourself").into()),
    })?;
    writer.changes.keep_last();
    Ok(())
}

pub(super) fn add_dependency(
    project: &Project,
    writer: &mut Writer<'_>,
    member: &str,
    name: &str,
) -> Result<()> {
    let (path, line) = (format!("{member}/Cargo.toml"), format!("{name}.workspace = true"));
    add_line(project, writer, &path, "dependencies", &line)
}

/// Adds a dependency to a manifest that lacks it, above the first of Skep's crates in the table.
fn add_line(
    project: &Project,
    writer: &mut Writer<'_>,
    path: &str,
    table: &str,
    new: &str,
) -> Result<()> {
    let name = new.split(['.', ' ']).next().unwrap_or(new);
    if project.read(path)?.lines().any(|line| without(line, "#").contains(name)) {
        return Ok(());
    }
    writer.changes.edit(path, |text| {
        let mut lines: Vec<&str> = text.lines().collect();
        let heading =
            lines.iter().position(|line| without(line, "#").trim() == format!("[{table}]"));
        let first =
            heading.ok_or_else(|| format!("it has no [{table}]; add `{new}` yourself"))? + 1;
        let mut own = lines[first..].iter().take_while(|line| !line.starts_with('['));
        let place = own.position(|line| line.starts_with("skep-")).unwrap_or(0);
        lines.insert(first + place, new);
        Ok(lines.join("\n") + "\n")
    })?;
    writer.changes.keep_last();
    Ok(())
}

/// Makes sure of `pub mod NAME;`. rustfmt sorts it in among its neighbours.
pub(super) fn publish(text: &str, module: &str) -> String {
    let (private, public) = (format!("mod {module};"), format!("pub mod {module};"));
    let mut lines: Vec<&str> = text.lines().collect();
    let is_module = |line: &&str| line.trim_start_matches("pub ").starts_with("mod ");
    match lines.iter().position(|line| *line == private || *line == public) {
        Some(at) => lines[at] = &public,
        None => match lines.iter().rposition(|line| is_module(line) && line.ends_with(';')) {
            Some(last) => lines.insert(last + 1, &public),
            None => lines.extend(["", &public]),
        },
    }
    lines.join("\n") + "\n"
}

/// People lay manifests out in many ways, so these lines are left to them.
fn check_manifests(project: &Project, need: Need) -> Result<()> {
    let crates = if need == Need::Mail { &["skep-jobs", "skep-mail"][..] } else { &["skep-jobs"] };
    let mut missing = String::new();
    for (path, table, line) in [
        ("Cargo.toml", "workspace.dependencies", r#"@ = { path = "framework/@" }"#),
        ("app/Cargo.toml", "dependencies", "@.workspace = true"),
        ("controllers/Cargo.toml", "dependencies", "@.workspace = true"),
        (
            "tests/Cargo.toml",
            "dev-dependencies",
            r#"@ = { workspace = true, features = ["testing"] }"#,
        ),
    ] {
        let text = project.read(path)?;
        let lacks = |name: &&&str| !text.lines().any(|line| without(line, "#").contains(**name));
        let lines: String = crates
            .iter()
            .filter(lacks)
            .map(|name| format!("\n  {}", line.replace('@', name)))
            .collect();
        if !lines.is_empty() {
            missing += &format!("\n{path}, under [{table}]:{lines}");
        }
    }
    match missing.is_empty() {
        true => Ok(()),
        false => {
            Err(format!("nothing was changed; add these lines, and try again{missing}").into())
        }
    }
}

fn without<'a>(line: &'a str, comment: &str) -> &'a str {
    line.split(comment).next().unwrap_or(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_is_published_once() {
        let added = publish("//! Mails.\n", "a");
        assert_eq!(added, "//! Mails.\n\npub mod a;\n");
        assert_eq!(publish(&added, "a"), added);
        assert_eq!(publish("mod a;\n\nuse a::A;\n", "b"), "mod a;\npub mod b;\n\nuse a::A;\n");
    }
}
