//! `destroy`: takes back what a generator wrote, going by the record of its run.

mod applied;
mod database;
mod diff;
mod imports;
mod insertion;
mod record;
mod references;
#[cfg(test)]
mod tests;
mod tokens;

use clap::Args;

use self::insertion::Insertion;
pub(crate) use self::record::{Kind, record};
use self::record::{LIST, Record, Run, checksum};
use crate::Result;
use crate::changes::Changes;
use crate::project::Project;

#[derive(Args)]
pub(crate) struct Arguments {
    /// The generator that wrote it
    kind: Kind,
    /// The name that the generator was given
    name: String,
    /// List the files, and change none
    #[arg(long)]
    dry_run: bool,
    /// Go on if the database cannot be asked, because you know that the migration is not applied
    #[arg(long)]
    not_applied: bool,
}

pub(crate) fn run(project: &Project, arguments: &Arguments) -> Result<()> {
    let run = Run::new(arguments.kind, &arguments.name)?;
    let record = Record::read(project, &run)?;
    let planned = plan(project, &run, &record);
    let changes =
        match (planned, applied::check(project, &record.versions(), arguments.not_applied)) {
            (planned, Ok(())) => planned?,
            (Ok(_), Err(database)) => return Err(database),
            // Both at once, so that nobody deletes a migration's files before reverting it.
            (Err(files), Err(database)) => {
                return Err(format!("{files}\nBefore you delete any file: {database}").into());
            }
        };
    if !arguments.dry_run {
        changes.apply()?;
    }
    changes.print();
    match arguments.dry_run {
        true => println!("That was a dry run; nothing was changed."),
        false => println!("Took back the {run}."),
    }
    Ok(())
}

fn plan<'a>(project: &'a Project, run: &Run, record: &Record) -> Result<Changes<'a>> {
    refuse(run, &children(project, run, record)?)?;
    let (mut changes, mut obstacles) = (Changes::new(project), Vec::new());
    for (path, insertions) in record.inserted.iter().rev().filter(|(path, _)| project.has(path)) {
        obstacles.extend(take_out(&mut changes, run, path, insertions)?);
    }
    for (path, recorded) in record.created.iter().filter(|(path, _)| project.has(path)) {
        if checksum(&project.read(path)?) != *recorded {
            obstacles.push(format!("{path} was changed; undo that change, or delete the file"));
        }
        changes.remove(path)?;
    }
    obstacles.extend(references::in_code(project, &changes, record));
    obstacles.extend(references::in_migrations(project, run, record));
    refuse(run, &obstacles)?;
    changes.remove(&run.path())?;
    Ok(changes)
}

fn refuse(run: &Run, obstacles: &[String]) -> Result<()> {
    if obstacles.is_empty() {
        return Ok(());
    }
    let list = obstacles.join("\n  ");
    Err(format!("cannot take back the {run}, so nothing was changed:\n  {list}").into())
}

/// The later runs that have inserted into this one's files.
fn children(project: &Project, run: &Run, record: &Record) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for other in Run::all(project).iter().filter(|other| *other != run) {
        let inserted = Record::read(project, other)?.inserted;
        if let Some(path) = inserted.keys().find(|path| record.created.contains_key(*path)) {
            found.push(format!(
                "the {other} has added to {path}; run `cargo skep destroy {other}` first"
            ));
        }
    }
    Ok(found)
}

/// Takes a run's insertions out of a file, and returns what stands in the way.
fn take_out(
    changes: &mut Changes<'_>,
    run: &Run,
    path: &str,
    insertions: &[Insertion],
) -> Result<Vec<String>> {
    let before = changes.read(path)?;
    let (mut text, mut missing) = (before.clone(), Vec::new());
    for insertion in insertions.iter().rev() {
        match insertion.take_out(&text, path.ends_with(".rs")) {
            Some(rest) => text = rest,
            None => missing.push(insertion),
        }
    }
    // What the user has removed is no obstacle, but what they have rewritten is.
    let is_left = |word: &str| run.is_named_in(word) && tokens::words(&text).any(|it| it == word);
    let obstacles = missing.into_iter().filter_map(|insertion| match insertion.text() {
        Some(own) => tokens::words(own).any(is_left).then(|| {
            format!("{path} no longer has `{own}` as it was written; restore it, or remove it")
        }),
        None => tokens::words(&text).any(|word| run.is_named_in(word)).then(|| {
            format!("{path} was rewritten by the generator; remove its code there by hand")
        }),
    });
    let obstacles = obstacles.collect();
    if path == LIST && text.is_empty() {
        changes.remove(path)?;
    } else if text != before {
        // The user's own code in the file need not be valid Rust just now.
        let tidy = changes.tidy(path, text.clone()).unwrap_or(text);
        changes.set_text(path, &tidy)?;
    }
    Ok(obstacles)
}
