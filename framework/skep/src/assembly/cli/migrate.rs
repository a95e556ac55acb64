//! The `migrate` commands.

mod make;

use clap::{Args, Subcommand};

use super::output;
use crate::base::config::Config;
use crate::orm::{Db, Migrations, Status};
use crate::{App, BoxError};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Option<Action>,
    /// Allow down, redo and reset outside dev mode
    #[arg(long, global = true)]
    force: bool,
    /// Work on the migrations of this part instead of the app's
    #[arg(long, global = true, value_name = "NAME")]
    part: Option<String>,
}

#[derive(Subcommand)]
enum Action {
    /// Write the migration that the models call for
    Make(make::Arguments),
    #[command(flatten)]
    Step(Step),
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

pub(super) async fn run(arguments: Arguments, app: &App, config: &Config) -> Result<(), BoxError> {
    // Only `up` and `status` take in the parts unasked.
    let (migrations, all) = match &arguments.part {
        Some(part) => app.migrations_of(part).map(|one| (one, vec![one]))?,
        None => (&app.migrations, app.all_migrations().collect()),
    };
    let step = match arguments.action.unwrap_or(Action::Step(Step::Up)) {
        Action::Make(make) => return make::run(make, migrations, arguments.part.as_deref()),
        Action::Step(step) => step,
    };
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
    let outcome = take(step, migrations, &all, &db).await;
    db.close().await;
    outcome
}

async fn take(
    step: Step,
    migrations: &Migrations,
    all: &[&Migrations],
    db: &Db,
) -> Result<(), BoxError> {
    match step {
        Step::Up => {
            for later in all.iter().skip(1) {
                later.refuse_early(db).await?;
            }
            let mut applied = Vec::new();
            for migrations in all {
                // Reported even if a later one fails.
                let done = migrations.up(db).await.inspect_err(|_| list("Applied", &applied))?;
                applied.extend(done);
            }
            report("Applied", &applied, "The database is up to date.");
        }
        Step::Down { count } => {
            report("Reverted", &migrations.down(db, count).await?, "Nothing to revert.")
        }
        Step::Redo => report("Redid", &migrations.redo(db).await?, "Nothing to redo."),
        Step::Reset => report("Reverted", &migrations.reset(db).await?, "Nothing to revert."),
        Step::Status { json } => {
            let mut listed = Vec::new();
            for migrations in all {
                listed.extend(migrations.status(db).await?);
            }
            if json {
                output::json(&listed)?;
            } else {
                let state = |applied| if applied { "applied" } else { "pending" }.to_owned();
                let rows = listed
                    .into_iter()
                    .map(|one| [one.version.to_string(), state(one.applied), one.name]);
                output::table(["VERSION", "STATE", "NAME"], rows);
            }
            for migrations in all {
                migrations.verify(db).await?;
            }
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
    list(verb, done);
}

fn list(verb: &str, done: &[Status]) {
    for migration in done {
        output::line(format!("{verb} {} {}", migration.version, migration.name));
    }
}
