//! Reads `mail_url` and `mail_from`, and tells `check` what is wrong with them.

use serde::Deserialize;
use skep::config::{Config, Secret};
use skep::{App, BoxError};

use crate::Mailbox;
use crate::smtp::Server;

#[derive(Deserialize)]
pub(crate) struct Settings {
    mail_url: Option<Secret>,
    mail_from: Option<String>,
}

impl Settings {
    fn url(&self) -> Option<&str> {
        self.mail_url.as_ref().map(Secret::expose).filter(|url| !url.is_empty())
    }

    pub(crate) fn server(&self, config: &Config) -> Result<Option<Server>, String> {
        self.url().map(|url| Server::parse(url, &config.root)).transpose()
    }

    pub(crate) fn sender(&self) -> Result<Option<Mailbox>, String> {
        const EXAMPLE: &str = "write it as Shop <shop@example.com>";
        match self.mail_from.as_deref().filter(|from| !from.is_empty()) {
            Some(from) => {
                Mailbox::parse_sender(from).map(Some).map_err(|fault| format!("{fault}; {EXAMPLE}"))
            }
            None if self.url().is_some() => Err(format!("is needed with mail_url; {EXAMPLE}")),
            None => Ok(None),
        }
    }
}

pub(crate) fn add_to(app: App) -> App {
    app.settings::<Settings>()
        .check_setting("mail_url", check_url)
        .check_setting("mail_from", |config| {
            Ok(config.read::<Settings>()?.sender().and(Ok(None))?)
        })
        .check_setting("base_url", check_base_url)
}

fn check_url(config: &Config) -> Result<Option<String>, BoxError> {
    let warning = match config.read::<Settings>()?.server(config)? {
        None if config.is_dev() => return Ok(None),
        None => "is not set, so no mail can be sent; set it to smtp://user:password@host:587",
        Some(server) => {
            server.check_ca_file()?;
            if !server.is_exposed() {
                return Ok(None);
            }
            "has starttls=off, so others on the network can read the mail and the password"
        }
    };
    Ok(Some(warning.into()))
}

fn check_base_url(config: &Config) -> Result<Option<String>, BoxError> {
    let is_missing = config.read::<Settings>()?.url().is_some() && config.base_url.is_empty();
    Ok(is_missing.then(|| {
        "is not set, and links in mail need it; set base_url = https://example.com".into()
    }))
}
