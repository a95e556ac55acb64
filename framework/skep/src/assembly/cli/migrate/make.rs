//! `migrate make`, which needs no database.

use clap::Args;

use super::output;
use crate::BoxError;
use crate::orm::Migrations;

#[derive(Args)]
pub(super) struct Arguments {
    /// What the migration does, such as add_slug_to_posts
    #[arg(required_unless_present = "check")]
    name: Option<String>,
    /// Allow a step that loses data
    #[arg(long)]
    allow_drop: bool,
    /// Write nothing, and fail if a migration is needed
    #[arg(long, conflicts_with_all = ["name", "allow_drop"])]
    check: bool,
}

pub(super) fn run(
    arguments: Arguments,
    migrations: &Migrations,
    part: Option<&str>,
) -> Result<(), BoxError> {
    let migrate = part.map_or("migrate".into(), |part| format!("migrate --part {part}"));
    let draft = migrations.draft()?;
    for column in draft.undescribed() {
        eprintln!(
            "warning: no model has a field for the column {column}, so it is left alone. To have it dropped, \
             add the line `{column}` to described.txt beside the migrations"
        );
    }
    let changes = draft.changes().join("\n  ");
    let written = match arguments.name {
        Some(name) => draft.write(&name, arguments.allow_drop)?,
        None if changes.is_empty() => Vec::new(),
        None => {
            return Err(format!("the models need a migration that would:\n  {changes}\nRun `{migrate} make NAME` to write it").into());
        }
    };
    let here = std::env::current_dir().unwrap_or_default();
    for path in &written {
        output::line(format!("Wrote {}", path.strip_prefix(&here).unwrap_or(path).display()));
    }
    if changes.is_empty() {
        let rest = if written.is_empty() { "nothing" } else { "no migration" };
        output::line(format!("The migrations match the models, so there is {rest} to write."));
        return Ok(());
    }
    output::line(format!("The migration will:\n  {changes}"));
    output::line(format!("Read it, and apply it with `cargo run -- {migrate}`."));
    Ok(())
}
