//! The `mail` command.

use std::path::PathBuf;

use skep::{BoxError, Site};

use crate::mailer::{PostOffice, Route};
use crate::{Mail, page};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Try out the mail settings
    #[command(subcommand)]
    Mail(Action),
}

#[derive(clap::Subcommand)]
pub(crate) enum Action {
    /// Send a test mail, and show why if the server does not take it
    Test {
        /// The recipients
        #[arg(required = true, value_name = "ADDRESS")]
        addresses: Vec<String>,
        /// The name to show beside each address
        #[arg(long, default_value = "", hide_default_value = true)]
        name: String,
        /// The subject
        #[arg(long, default_value = "Test mail")]
        subject: String,
        /// Attach this file
        #[arg(long, value_name = "FILE")]
        attach: Vec<PathBuf>,
        /// Leave it to the job queue, to try the workers too
        #[arg(long)]
        queue: bool,
    },
}

pub(crate) async fn run(Command::Mail(action): Command, site: Site) -> Result<(), BoxError> {
    let Action::Test { addresses, name, subject, attach, queue } = action;
    let mut mail = Mail::new("mail/test").subject(subject);
    for address in &addresses {
        mail = mail.to((&name, address));
    }
    for file in attach {
        let bytes = std::fs::read(&file)
            .map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        mail = mail.attach(file.file_name().unwrap_or_default().to_string_lossy(), bytes);
    }
    let addresses = addresses.join(", ");
    if queue {
        mail.send(&site).await?;
        println!("Queued a mail to {addresses}");
        return Ok(());
    }
    mail.send_now(&site).await?;
    match &PostOffice::of(&site)?.route {
        Route::Smtp(server) => println!("{server} accepted a mail to {addresses}"),
        _ => {
            println!("Not sent, because mail_url is not set. See {}", page::address(site.config()))
        }
    }
    Ok(())
}
