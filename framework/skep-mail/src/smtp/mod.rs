//! Hands one mail to an SMTP server.
//!
//! lettre's async client has a time limit only for connecting, and its transport does not say which
//! recipients were refused.

mod connection;
mod server;
mod tls;

use std::time::Duration;

use base64::prelude::*;
use skep::BoxError;
use url::{Host, Url};

use self::connection::{Connection, Reply};
pub(crate) use self::server::Server;
use self::server::Tls;
use crate::delivery::Outcome;
use crate::links::hide_links;

pub(crate) struct Failure {
    pub(crate) message: String,
    pub(crate) is_permanent: bool,
}

impl Failure {
    fn temporary(message: String) -> Self {
        Self { message, is_permanent: false }
    }

    pub(crate) fn into_error(self) -> BoxError {
        if self.is_permanent { skep_jobs::permanent(self.message) } else { self.message.into() }
    }
}

/// The addresses must be checked ones, and the lines of `message` must end with CRLF.
pub(crate) async fn send(
    server: &Server,
    base_url: &str,
    from: &str,
    recipients: &[String],
    message: &[u8],
) -> Result<Outcome, Failure> {
    let (mut connection, features) = greet(server, base_url).await?;
    if let Some((user, password)) = &server.login {
        sign_in(&mut connection, &features, user, password).await?;
    }
    let size = features.extension("SIZE").map(|_| format!(" SIZE={}", message.len()));
    let command = format!("MAIL FROM:<{from}>{}", size.unwrap_or_default());
    connection.expect(&format!("the mail from {from}"), &command, 250).await?;

    let mut outcome = Outcome::default();
    for address in recipients {
        let step = format!("the recipient {address}");
        let reply = connection.ask(&step, &format!("RCPT TO:<{address}>")).await?;
        match connection.judge(&step, reply, 250) {
            Ok(_) => outcome.accepted += 1,
            Err(failure) => outcome.refused.push((address.clone(), failure)),
        }
    }
    if outcome.accepted > 0 {
        let step = "the mail";
        connection.expect(step, "DATA", 354).await?;
        connection.write(step, &as_data(message)).await?;
        let mut reply = connection.read(step).await?;
        // A spam filter may quote a link, whose secret would then be in the log.
        reply.lines.iter_mut().for_each(|line| *line = hide_links(line, base_url));
        connection.judge(step, reply, 250)?;
    }
    // The mail is settled, so nothing that happens now may cause a retry.
    _ = tokio::time::timeout(Duration::from_secs(1), connection.ask("the end", "QUIT")).await;
    Ok(outcome)
}

/// Returns the connection, encrypted if it is to be, and what the server can do on it.
async fn greet<'a>(server: &'a Server, base_url: &str) -> Result<(Connection<'a>, Reply), Failure> {
    let mut connection = Connection::open(server).await?;
    if server.tls == Tls::FromTheStart {
        connection = connection.encrypt().await?;
    }
    let greeting = connection.read("its greeting").await?;
    connection.judge("the connection", greeting, 220)?;
    let hello = format!("EHLO {}", own_name(base_url));
    let features = connection.expect("EHLO", &hello, 250).await?;
    match (server.tls, features.extension("STARTTLS")) {
        (Tls::FromTheStart | Tls::Off, _) | (Tls::IfOffered, None) => Ok((connection, features)),
        (Tls::Required, None) => Err(Failure::temporary(format!(
            "the mail server {server} does not offer STARTTLS, so nothing was sent"
        ))),
        (Tls::Required | Tls::IfOffered, Some(_)) => {
            let started = connection.expect("STARTTLS", "STARTTLS", 220).await;
            started.map_err(|failure| Failure::temporary(failure.message))?;
            let mut connection = connection.encrypt().await?;
            let features = connection.expect("EHLO", &hello, 250).await?;
            Ok((connection, features))
        }
    }
}

fn own_name(base_url: &str) -> String {
    match Url::parse(base_url).ok().as_ref().and_then(Url::host) {
        Some(Host::Domain(name)) => name.to_owned(),
        Some(Host::Ipv4(ip)) => format!("[{ip}]"),
        Some(Host::Ipv6(ip)) => format!("[IPv6:{ip}]"),
        None => "[127.0.0.1]".into(),
    }
}

async fn sign_in(
    connection: &mut Connection<'_>,
    features: &Reply,
    user: &str,
    password: &str,
) -> Result<(), Failure> {
    let step = "the user and password of mail_url";
    let methods = features.extension("AUTH").unwrap_or_default();
    let offers = |name: &str| methods.iter().any(|method| method == name);
    let secret = if offers("PLAIN") {
        connection.expect(step, "AUTH PLAIN", 334).await?;
        BASE64_STANDARD.encode(format!("\0{user}\0{password}"))
    } else if offers("LOGIN") {
        connection.expect(step, "AUTH LOGIN", 334).await?;
        connection.expect(step, &BASE64_STANDARD.encode(user), 334).await?;
        BASE64_STANDARD.encode(password)
    } else {
        return Err(Failure::temporary(format!(
            "mail_url has a password, but the mail server {} offers neither AUTH PLAIN nor LOGIN",
            connection.server
        )));
    };
    let mut reply = connection.ask(step, &secret).await?;
    // Some servers quote what they were sent.
    for line in &mut reply.lines {
        *line = line.replace(&secret, "********").replace(password, "********");
    }
    connection.judge(step, reply, 235).map(drop)
}

/// A line with one dot ends the mail, so a dot at the start of any other line is doubled.
fn as_data(message: &[u8]) -> Vec<u8> {
    let mut data = Vec::with_capacity(message.len() + 5);
    for line in message.split_inclusive(|&byte| byte == b'\n') {
        if line.starts_with(b".") {
            data.push(b'.');
        }
        data.extend_from_slice(line);
    }
    if !data.ends_with(b"\r\n") {
        data.extend_from_slice(b"\r\n");
    }
    data.extend_from_slice(b".\r\n");
    data
}
