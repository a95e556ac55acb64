//! The `user` commands. They are the only way to make an admin.

use std::io::{IsTerminal, stdin};

use clap::{Args, Subcommand};
use controllers::hash_password;
use models::{ApiToken, PasswordHash, Role, User, password, username};
use skep::prelude::*;

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Create an account
    Create {
        name: String,
        /// Let this user edit and delete every user
        #[arg(long)]
        admin: bool,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Set a password, and end the user's sessions and tokens
    SetPassword {
        name: String,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Print a new API token
    Token { name: String },
}

// A password is never an argument, which other users and the shell's history could see.
#[derive(Debug, Args)]
pub struct PasswordSource {
    /// Read the password from standard input, and do not ask for it
    #[arg(long)]
    password_stdin: bool,
}

pub async fn run(command: Command, site: &Site) -> Result<(), BoxError> {
    let db = site.db();
    match command {
        Command::Create { name, admin, password } => {
            username::validate(&name).map_err(|error| format!("bad username: {error}"))?;
            let role = if admin { Role::Admin } else { Role::Member };
            match User::create(db, &name, password.hash(site).await?, role).await {
                Err(error) if User::is_name_taken(&error) => {
                    return Err(format!("the name {name:?} is taken; choose another").into());
                }
                created => println!("Created user {}.", created?.id),
            }
        }
        Command::SetPassword { name, password } => {
            find(db, &name).await?.change_password(db, password.hash(site).await?).await?;
            println!("The password is set.");
        }
        Command::Token { name } => {
            println!("{}", ApiToken::issue(db, &find(db, &name).await?).await?)
        }
    }
    Ok(())
}

async fn find(db: &Db, name: &str) -> Result<User, BoxError> {
    let user = models::adoption::find_by_name(db, name).await?;
    user.ok_or_else(|| format!("no user is named {name:?}; `user create` makes one").into())
}

impl PasswordSource {
    async fn hash(&self, site: &Site) -> Result<PasswordHash, BoxError> {
        let password = self.read()?;
        password::validate(&password).map_err(|error| format!("bad password: {error}"))?;
        Ok(hash_password(site, &password).await?)
    }

    fn read(&self) -> Result<String, BoxError> {
        if self.password_stdin {
            let line = stdin().lines().next().transpose()?.unwrap_or_default();
            return Ok(line.trim_start_matches('\u{feff}').to_owned());
        }
        if !stdin().is_terminal() {
            return Err(
                "there is no terminal to ask for the password; pipe it in with --password-stdin"
                    .into(),
            );
        }
        let password = rpassword::prompt_password("Password: ")?;
        if password != rpassword::prompt_password("Password again: ")? {
            return Err("the two passwords differ; run the command again".into());
        }
        Ok(password)
    }
}
