//! `cargo skep`: the development tool. It needs nothing of the app, so it works while that is broken.

mod cargo;
mod changes;
mod conf;
mod destroy;
mod dev;
mod generate;
mod git;
mod locale;
mod lock;
mod names;
mod new;
mod pack;
mod project;
mod rename;
mod source;
mod upgrade;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::project::Project;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The development tool
#[derive(Parser)]
#[command(bin_name = "cargo skep")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make a fresh project from this checkout, in a new folder
    New {
        /// The project's name, or a path that ends with it
        #[arg(value_name = "NAME")]
        folder: PathBuf,
        /// Leave out the HTML pages
        #[arg(long)]
        api: bool,
    },
    /// Rename this project: package, binary, app name, cookie name and README
    Rename { name: String },
    /// Write a model, a controller, a migration, a job, a mailer, or all that a resource needs
    #[command(alias = "g")]
    Generate(generate::Arguments),
    /// Take back what a generator wrote
    Destroy(destroy::Arguments),
    /// Collect the texts to translate into conf/locales/NAME.po
    Locale {
        /// A language tag, such as de or pt-BR
        name: String,
    },
    /// Serve, and rebuild, restart and reload the browser when a file changes
    Dev,
    /// Write NAME.tar.gz, ready for production
    Pack,
    /// Replace framework/ with that of a newer Skep
    Upgrade(upgrade::Arguments),
}

fn main() -> ExitCode {
    let Arguments { command } = Arguments::parse();
    match run(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::New { folder, api } => new::run(&Project::find()?, &folder, api),
        Command::Rename { name } => rename::run(&Project::find()?, &name),
        Command::Generate(arguments) => generate::run(&Project::find()?, arguments),
        Command::Destroy(arguments) => destroy::run(&Project::find()?, &arguments),
        Command::Locale { name } => locale::run(&Project::find()?, &name),
        Command::Dev => dev::run(&Project::find()?),
        Command::Pack => pack::run(&Project::find()?),
        Command::Upgrade(arguments) => upgrade::run(&arguments),
    }
}
