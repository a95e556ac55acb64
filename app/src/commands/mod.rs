//! The app's own commands: `cargo run -- <command>`.

mod seed;
mod user;

use clap::Subcommand;
use skep::prelude::*;

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Add sample users, who cannot sign in
    Seed {
        /// How many to add
        #[arg(long, value_name = "N", default_value_t = models::seed::DEFAULT_USERS)]
        users: u64,
    },
    /// Create an account, set its password, or make an API token
    #[command(subcommand)]
    User(user::Command),
}

pub async fn run(command: Command, site: Site) -> Result<(), BoxError> {
    match command {
        Command::Seed { users } => seed::run(site.db(), users).await,
        Command::User(command) => user::run(command, &site).await,
    }
}
