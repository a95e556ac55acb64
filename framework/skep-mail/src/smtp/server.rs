//! What `mail_url` says. No error quotes the URL, because any part of it may be a password.

use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use percent_encoding::percent_decode_str;
use url::Url;

const FORM: &str = "must look like smtp://user:password@host:587 or smtps://user:password@host:465, \
    with characters such as / ? # % in the user and the password percent-encoded";
const PARAMETERS: &str =
    "has an unknown or repeated parameter; it takes starttls, ca_file and timeout";

pub(crate) struct Server {
    pub(super) host: String,
    pub(super) port: u16,
    pub(super) tls: Tls,
    pub(super) login: Option<(String, String)>,
    pub(super) ca_file: Option<PathBuf>,
    /// For each step of the conversation.
    pub(super) timeout: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Tls {
    FromTheStart,
    Required,
    IfOffered,
    Off,
}

impl Server {
    pub(crate) fn parse(text: &str, root: &Path) -> Result<Self, String> {
        let url = Url::parse(text).map_err(|_| FORM)?;
        let has_rest = !matches!(url.path(), "" | "/") || url.fragment().is_some();
        if has_rest || url.port() == Some(0) || text.contains(char::is_control) {
            return Err(FORM.into());
        }
        let host = decode(url.host_str().ok_or(FORM)?.trim_matches(['[', ']']))?;
        let host = match host.parse::<IpAddr>() {
            Ok(_) => host,
            Err(_) => idna::domain_to_ascii(&host).ok().filter(|host| is_host(host)).ok_or(FORM)?,
        };
        let (tls, port) = match url.scheme() {
            "smtps" => (Tls::FromTheStart, 465),
            "smtp" if is_loopback(&host) => (Tls::IfOffered, 25),
            "smtp" => (Tls::Required, 587),
            _ => return Err(FORM.into()),
        };
        let login = match (url.username(), url.password()) {
            ("", None) => None,
            ("", _) | (_, None) => {
                return Err("needs both a user and a password, or neither".into());
            }
            (user, Some(password)) => Some((decode(user)?, decode(password)?)),
        };
        let (port, timeout) = (url.port().unwrap_or(port), Duration::from_secs(30));
        let mut server = Self { host, port, tls, login, ca_file: None, timeout };
        let mut seen = Vec::new();
        for (name, value) in url.query_pairs() {
            if seen.contains(&name) {
                return Err(PARAMETERS.into());
            }
            server.set(&name, &value, root)?;
            seen.push(name);
        }
        if server.tls == Tls::Off && server.ca_file.is_some() {
            return Err("has ca_file, which starttls=off leaves unused; remove one".into());
        }
        Ok(server)
    }

    fn set(&mut self, name: &str, value: &str, root: &Path) -> Result<(), &'static str> {
        match (name, value) {
            ("starttls", _) if self.tls == Tls::FromTheStart => {
                return Err("has starttls, but smtps:// uses TLS from the start; remove it");
            }
            ("starttls", "required") => self.tls = Tls::Required,
            ("starttls", "off") => self.tls = Tls::Off,
            ("starttls", _) => return Err("takes starttls=required or starttls=off"),
            ("ca_file", _) => {
                self.ca_file = Some(root.join(value));
                if self.tls == Tls::IfOffered {
                    self.tls = Tls::Required;
                }
            }
            ("timeout", _) => {
                let seconds = value.parse().ok().filter(|seconds| (1..=300).contains(seconds));
                let seconds = seconds.ok_or("takes a timeout of 1 to 300 seconds, such as 30")?;
                self.timeout = Duration::from_secs(seconds);
            }
            _ => return Err(PARAMETERS),
        }
        Ok(())
    }

    /// Whether mail crosses a network unencrypted.
    pub(crate) fn is_exposed(&self) -> bool {
        self.tls == Tls::Off && !is_loopback(&self.host)
    }

    pub(crate) fn check_ca_file(&self) -> Result<(), String> {
        self.ca_file.as_deref().map_or(Ok(()), |file| super::tls::read_roots(file).map(drop))
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            true => write!(f, "[{}]:{}", self.host, self.port),
            false => write!(f, "{}:{}", self.host, self.port),
        }
    }
}

fn decode(text: &str) -> Result<String, &'static str> {
    let decoded = percent_decode_str(text).decode_utf8().ok().filter(|text| !text.contains('\0'));
    Ok(decoded.ok_or(FORM)?.into_owned())
}

fn is_host(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

#[cfg(test)]
mod tests {
    use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn parse(url: &str) -> Result<Server, String> {
        Server::parse(url, Path::new("/site"))
    }

    #[test]
    fn starttls_is_required_unless_the_host_is_loopback_or_the_url_opts_out() {
        for (url, tls, shown) in [
            ("smtp://mail.example", Tls::Required, "mail.example:587"),
            ("smtp://localhost.example", Tls::Required, "localhost.example:587"),
            ("smtp://mail.example:25?starttls=off", Tls::Off, "mail.example:25"),
            ("smtps://bücher.example/", Tls::FromTheStart, "xn--bcher-kva.example:465"),
            ("smtp://LOCALHOST", Tls::IfOffered, "localhost:25"),
            ("smtp://[::1]:1025", Tls::IfOffered, "[::1]:1025"),
            ("smtp://127.0.0.1?starttls=required", Tls::Required, "127.0.0.1:25"),
            ("smtp://127.0.0.1?ca_file=ca.pem", Tls::Required, "127.0.0.1:25"),
        ] {
            let server = parse(url).unwrap();
            assert_eq!((server.tls, server.to_string().as_str()), (tls, shown), "{url}");
        }
    }

    #[test]
    fn a_malformed_url_is_refused_without_being_quoted() {
        let wrong = "hunter2 http://u:hunter2@h smtp://u:hunter2@ smtp://hunter2@h \
            smtp://u:hunter2/x@h smtp://u:1/hunter2@h smtp://u:1?hunter2@h smtp://u:1#hunter2@h \
            smtp://h?hunter2=1 smtp://h?starttls=hunter2 smtp://h?timeout=0 smtp://h:0 \
            smtp://h?timeout=1&timeout=2 smtps://h?starttls=off smtp://h?starttls=off&ca_file=a";
        for url in wrong.split(' ') {
            assert!(parse(url).is_err_and(|error| !error.contains("hunter2")), "{url}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn an_encoded_login_is_read_back(user in "[ -~é]{1,9}", password in "[ -~é]{1,20}") {
            let [u, p] = [&user, &password].map(|text| utf8_percent_encode(text, NON_ALPHANUMERIC));
            let server = parse(&format!("smtp://{u}:{p}@mail.example")).unwrap();
            prop_assert_eq!(server.login, Some((user, password)));
        }
    }
}
