//! The app's command line.

mod check;
mod db;
mod migrate;
mod output;
mod routes;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{ArgMatches, Args, FromArgMatches, Subcommand};

use crate::assembly::app::{Finding, Purpose, Running, Signals};
use crate::base::config::{Config, Sources};
use crate::base::error::describe;
use crate::base::program::program;
use crate::systems::logging::{self, Mode};
use crate::systems::tasks::Trigger;
use crate::{App, BoxError};

#[derive(Args)]
struct Places {
    /// The folder that relative paths start from
    #[arg(long, global = true, value_name = "DIR")]
    root: Option<PathBuf>,
    /// The settings file, in place of conf/app.conf
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the site and the admin port (the default)
    Serve,
    /// List what is risky for production; exit 1 if any of it is an error
    Check {
        /// Print a JSON list
        #[arg(long)]
        json: bool,
    },
    /// Apply, revert or list migrations
    Migrate(migrate::Arguments),
    /// Print models for the database, copy it to another engine, or back it up
    #[command(subcommand)]
    Db(db::Command),
    /// List the routes, or test one
    Routes(routes::Arguments),
    /// Show the settings in force, with secrets masked
    Config {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// List the scheduled tasks, or run one now
    #[command(subcommand)]
    Task(TaskCommand),
}

#[derive(Subcommand)]
enum TaskCommand {
    /// List the tasks and their schedules
    List,
    /// Run one task now, in this process
    Run {
        /// The task's name
        name: String,
    },
}

fn run(app: App) -> ExitCode {
    let own =
        app.commands.iter().fold(clap::Command::new("app"), |command, own| (own.augment)(command));
    // One of the app's own takes the place of a built-in command of that name.
    let built_in = Command::augment_subcommands(clap::Command::new("app"));
    let built_in =
        built_in.get_subcommands().filter(|it| own.find_subcommand(it.get_name()).is_none());
    let all = built_in.chain(own.get_subcommands()).cloned();
    let command = clap::Command::new("app")
        .display_name(program())
        .subcommands(all.zip(0..).map(|(it, place)| it.display_order(place)));
    let matches = Places::augment_args(command)
        .about("Serves the site, or runs one of these commands")
        .long_about(None)
        .version(app.own.version)
        .get_matches();
    actix_web::rt::System::new().block_on(dispatch(app, &matches)).unwrap_or_else(|error| {
        eprintln!("error: {}", describe(&*error));
        ExitCode::FAILURE
    })
}

async fn dispatch(mut app: App, matches: &ArgMatches) -> Result<ExitCode, BoxError> {
    let name = matches.subcommand_name();
    let own = app.commands.iter().position(|own| name.is_some_and(own.has));
    let command = match (name, own) {
        (None, _) => Some(Command::Serve),
        (_, None) => Some(Command::from_arg_matches(matches)?),
        (_, Some(_)) => None,
    };
    app.verify()?;
    let config = app.load_config(&sources(Places::from_arg_matches(matches)?));
    let mode = match command {
        Some(Command::Serve) => Mode::Serve,
        Some(Command::Task(TaskCommand::Run { .. })) => Mode::Task,
        None if app.long_running.iter().any(|words| is_command(matches, words)) => Mode::Serve,
        _ => Mode::Command,
    };
    let logs = config.as_ref().ok().map(|config| logging::init(config, mode));
    if let Some(Command::Check { json }) = command {
        return check::run(&app, config, json).await;
    }
    let config = config?;
    // `serve` logs the run mode with the other findings.
    for warning in config.warnings().iter().chain(config.odd_mode().filter(|_| mode != Mode::Serve))
    {
        eprintln!("warning: {}", warning.message);
    }
    match command {
        Some(Command::Serve) => serve(app, config, logs.as_ref()).await?,
        Some(Command::Check { .. }) => {}
        Some(Command::Migrate(arguments)) => migrate::run(arguments, &app, &config).await?,
        Some(Command::Db(command)) => db::run(command, &app, &config).await?,
        Some(Command::Routes(arguments)) => return routes::run(arguments, app, &config),
        Some(Command::Config { json }) => show_config(&config, json)?,
        Some(Command::Task(command)) => task(command, app, config).await?,
        None => {
            let own = app.commands.swap_remove(own.unwrap_or_default());
            let site = app.open(config, Purpose::Command).await?;
            let outcome = (own.run)(matches, site.clone()).await;
            site.db().close().await;
            outcome?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn is_command(matches: &ArgMatches, words: &str) -> bool {
    words
        .split(' ')
        .try_fold(matches, |outer, word| {
            outer.subcommand().filter(|(name, _)| *name == word).map(|(_, inner)| inner)
        })
        .is_some()
}

fn sources(places: Places) -> Sources {
    let text = |os: std::ffi::OsString| os.to_string_lossy().into_owned();
    let env = std::env::vars_os().map(|(name, value)| (text(name), text(value))).collect();
    Sources { root: places.root, file: places.config, env, ..Sources::default() }
}

async fn serve(
    app: App,
    config: Arc<Config>,
    logs: Option<&logging::Guard>,
) -> Result<(), BoxError> {
    let (findings, uses_memcached) = (app.added_findings(&config), app.uses_memcached(&config));
    let mut running = Running::start(app, config, Signals::Catch).await?;
    let config = running.site.config();
    Finding::log_all(config, uses_memcached, findings);
    let admin =
        running.admin_url.as_ref().map(|url| format!("\n  Admin  {url}")).unwrap_or_default();
    let banner = format!(
        "{} is running in {} mode\n  Site   {}{admin}",
        config.app_name, config.run_mode, running.site_url
    );
    if !logs.is_some_and(|logs| logs.show(&banner)) {
        output::line(banner);
    }
    running.wait_for_signal().await;
    running.stop().await;
    Ok(())
}

fn show_config(config: &Config, json: bool) -> Result<(), BoxError> {
    let entries = config.entries().into_iter();
    if json {
        return output::json(
            &entries.map(|entry| (entry.key, entry.value)).collect::<serde_json::Map<_, _>>(),
        );
    }
    output::table(
        ["KEY", "FROM", "VALUE"],
        entries.map(|entry| [entry.key, entry.source, entry.value.to_string()]),
    );
    Ok(())
}

async fn task(command: TaskCommand, mut app: App, config: Arc<Config>) -> Result<(), BoxError> {
    match command {
        TaskCommand::List => {
            let tasks = app.take_tasks(&config)?.list();
            output::table(
                ["NAME", "SCHEDULE"],
                tasks.into_iter().map(|task| [task.name, task.schedule]),
            );
        }
        TaskCommand::Run { name } => {
            let site = app.open(config, Purpose::Command).await?;
            let outcome = site.tasks().find(&name)?.run(&site, Trigger::ByHand).await;
            site.db().close().await;
            match outcome {
                Some(Ok(())) => output::line(format!("Ran {name}")),
                // The runner has logged the cause.
                Some(Err(_)) => return Err(format!("the task `{name}` failed").into()),
                None => {
                    return Err(format!(
                        "the task `{name}` is running on another instance; try again later"
                    )
                    .into());
                }
            }
        }
    }
    Ok(())
}

impl App {
    /// Reads the command line and does what it says; with no command, serves.
    #[must_use]
    pub fn run(self) -> ExitCode {
        run(self)
    }
}
