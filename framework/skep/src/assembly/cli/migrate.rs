//! The `migrate` commands.

use clap::{Args, Subcommand};

use super::output;
use crate::base::config::Config;
use crate::orm::{Db, Migrations, Status};
use crate::{App, BoxError};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    step: Option<Step>,
    /// Allow down, redo and reset outside dev mode
    #[arg(long, global = true)]
    force: bool,
}

#[derive(Subcommand)]
enum Step {
    /// Apply the pending migrations (the default)
    Up,
    /// Revert the last migration, or the last N
    Down {
        #[arg(default_value_t = 1, value_name = "N")]
        count: usize,
    },
    /// Revert the last migration and apply it again
    Redo,
    /// Revert every migration
    Reset,
    /// List the migrations, and whether each is applied
    Status {
        /// Print a JSON list
        #[arg(long)]
        json: bool,
    },
    /// Record what became of a migration that failed half-way, after you repaired it by hand
    #[command(group = clap::ArgGroup::new("outcome").required(true))]
    Resolve {
        version: i64,
        /// You finished its work
        #[arg(long, group = "outcome")]
        applied: bool,
        /// You undid its work
        #[arg(long, group = "outcome")]
        reverted: bool,
    },
}

pub(super) async fn run(
    arguments: Arguments,
    migrations: &Migrations,
    config: &Config,
) -> Result<(), BoxError> {
    let step = arguments.step.unwrap_or(Step::Up);
    if matches!(step, Step::Down { .. } | Step::Redo | Step::Reset)
        && !config.is_dev()
        && !arguments.force
    {
        return Err(format!(
            "reverting a migration can destroy data, and run_mode is {}; add --force to go ahead",
            config.run_mode
        )
        .into());
    }
    let db = App::connect(config).await?;
    let outcome = take(step, migrations, &db).await;
    db.close().await;
    outcome
}

async fn take(step: Step, migrations: &Migrations, db: &Db) -> Result<(), BoxError> {
    match step {
        Step::Up => report("Applied", &migrations.up(db).await?, "The database is up to date."),
        Step::Down { count } => {
            report("Reverted", &migrations.down(db, count).await?, "Nothing to revert.")
        }
        Step::Redo => report("Redid", &migrations.redo(db).await?, "Nothing to redo."),
        Step::Reset => report("Reverted", &migrations.reset(db).await?, "Nothing to revert."),
        Step::Status { json } => {
            let all = migrations.status(db).await?;
            if json {
                output::json(&all)?;
            } else {
                let state = |applied| if applied { "applied" } else { "pending" }.to_owned();
                let rows = all
                    .into_iter()
                    .map(|one| [one.version.to_string(), state(one.applied), one.name]);
                output::table(["VERSION", "STATE", "NAME"], rows);
            }
            migrations.verify(db).await?;
        }
        Step::Resolve { version, applied, .. } => {
            migrations.resolve(db, version, applied).await?;
            output::line(format!(
                "Recorded {version} as {}.",
                if applied { "applied" } else { "reverted" }
            ));
        }
    }
    Ok(())
}

fn report(verb: &str, done: &[Status], otherwise: &str) {
    if done.is_empty() {
        output::line(otherwise);
    }
    for migration in done {
        output::line(format!("{verb} {} {}", migration.version, migration.name));
    }
}
