//! What a URL asks of TLS, in the words of libpq, MySQL, Go, JDBC, Node and Prisma.

use super::parameters::boolean;
use crate::Engine;

/// From the least to the most careful.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Mode {
    Off,
    IfOffered,
    Unverified,
    VerifyAuthority,
    VerifyHost,
}

#[derive(Default)]
pub(super) struct Tls {
    /// What `sslmode` and its like say in full.
    modes: Vec<Mode>,
    /// What a switch such as `ssl=true` stands for when no mode says more.
    implied: Vec<Mode>,
    skips_verification: bool,
    authority: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
}

impl Tls {
    /// Takes a parameter. `None` if it is none of these; an error says what is accepted.
    pub(super) fn take(&mut self, key: &str, value: &str) -> Option<Result<(), &'static str>> {
        use Mode::*;
        const MODES: &str = "use sslmode=disable, prefer, require, verify-ca or verify-full";
        let word: String = value.chars().filter(|c| !"-_ \"".contains(*c)).collect();
        let word = word.to_lowercase();
        match (key, word.as_str(), boolean(value)) {
            ("sslmode", "disable" | "disabled" | "none", _) => self.modes.push(Off),
            ("sslmode" | "tls", "allow" | "prefer" | "preferred", _) => self.modes.push(IfOffered),
            ("sslmode", "require" | "required", _) => self.modes.push(Unverified),
            ("sslmode", "verifyca", _) => self.modes.push(VerifyAuthority),
            ("sslmode", "verifyfull" | "verifyidentity", _) => self.modes.push(VerifyHost),
            ("sslmode", "noverify" | "trust", _)
            | ("tls" | "ssl", "skipverify" | "noverify" | "{rejectunauthorized:false}", _)
            | ("sslaccept", "acceptinvalidcerts", _) => {
                self.modes.push(Unverified);
                self.skips_verification = true;
            }
            ("tls" | "ssl" | "usessl", _, Some(false)) => self.modes.push(Off),
            ("ssl", "require" | "required", _) | ("usessl" | "requiressl", _, Some(true)) => {
                self.implied.push(Unverified)
            }
            // In Go, any other word names a configuration of the program's own, which verifies.
            ("tls", ..)
            | ("ssl", "{rejectunauthorized:true}" | "{}", _)
            | ("ssl", _, Some(true)) => self.implied.push(VerifyHost),
            ("sslaccept", "strict", _) | ("sslrootcert", "system", _) => {
                self.modes.push(VerifyHost)
            }
            ("sslverifyidentity" | "sslverifyservercert", _, Some(true)) => {
                self.modes.push(VerifyHost)
            }
            ("verifyservercertificate" | "sslverifycert", _, Some(true)) => {
                self.modes.push(VerifyAuthority)
            }
            ("verifyservercertificate" | "sslverifycert", _, Some(false))
            | ("trustservercertificate", _, Some(true))
            | ("sslfactory", "org.postgresql.ssl.nonvalidatingfactory", _) => {
                self.skips_verification = true
            }
            ("requiressl" | "trustservercertificate" | "sslverifyidentity", _, Some(false))
            | ("channelbinding" | "gssencmode", "disable" | "prefer", _)
            | ("sslnegotiation", "postgres", _)
            | ("sslsni", _, Some(true)) => {}
            ("sslrootcert" | "sslca" | "serversslcert", ..) => self.authority = Some(value.into()),
            ("sslcert", ..) => self.certificate = Some(value.into()),
            ("sslkey", ..) => self.key = Some(value.into()),
            ("channelbinding", ..) => {
                return Some(Err("remove it, and use sslmode=verify-full against the same attack"));
            }
            ("sslmode" | "ssl" | "usessl" | "requiressl" | "sslaccept" | "gssencmode", ..) => {
                return Some(Err(MODES));
            }
            _ => return None,
        }
        Some(Ok(()))
    }

    /// The same wishes as the parameters that sqlx reads.
    pub(super) fn for_sqlx(mut self, engine: Engine) -> Result<Vec<(String, String)>, String> {
        // To Prisma, `sslcert` is the server's authority.
        if self.key.is_none() && self.authority.is_none() {
            self.authority = self.certificate.take();
        }
        let (postgres, mysql) = match self.mode()? {
            None => ("", ""),
            Some(Mode::Off) => ("disable", "disabled"),
            Some(Mode::IfOffered) => ("prefer", "preferred"),
            Some(Mode::Unverified) => ("require", "required"),
            Some(Mode::VerifyAuthority) => ("verify-ca", "verify_ca"),
            Some(Mode::VerifyHost) => ("verify-full", "verify_identity"),
        };
        let mode = if engine == Engine::Postgres { postgres } else { mysql };
        let mode = (!mode.is_empty()).then(|| mode.to_owned());
        let all = [
            ("ssl-mode", mode),
            ("ssl-ca", self.authority),
            ("ssl-cert", self.certificate),
            ("ssl-key", self.key),
        ];
        Ok(all.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect())
    }

    fn mode(&self) -> Result<Option<Mode>, String> {
        let strongest = |modes: &[Mode]| {
            modes.iter().copied().reduce(|one, other| if one < other { other } else { one })
        };
        let (stated, mut implied) = (strongest(&self.modes), strongest(&self.implied));
        if self.skips_verification {
            implied = implied.map(|_| Mode::Unverified);
        }
        let mode = match stated {
            None | Some(Mode::Off | Mode::IfOffered) => implied.or(stated),
            _ => stated,
        };
        if self.modes.contains(&Mode::Off) && mode > Some(Mode::IfOffered) {
            return Err("it turns TLS both on and off; keep one `sslmode`".into());
        }
        if self.skips_verification && mode > Some(Mode::Unverified) {
            return Err("it turns verification both on and off; keep one `sslmode`".into());
        }
        // Nobody names an authority without wanting it checked.
        let wants_check = self.authority.is_some() && !self.skips_verification;
        Ok(match mode {
            None | Some(Mode::Unverified) if wants_check => Some(Mode::VerifyAuthority),
            other => other,
        })
    }
}
