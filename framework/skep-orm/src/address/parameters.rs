//! The parameters of a server's URL. sqlx ignores those that it does not know, so they are read here.

use url::Url;

use super::Zone;
use super::tls::Tls;
use crate::{Engine, Error, Result};

/// A parameter with one of these in its name decides where rows go or who can read them.
const NEVER_IGNORED: [&str; 11] =
    ["ssl", "tls", "cert", "trust", "secur", "encrypt", "keystore", "schema", "path", "zone", "tz"];
/// These ask other drivers for what always happens here, or for what no caller can tell.
const ALWAYS_MET: &str = "parsetime useunicode allownativepasswords allowpublickeyretrieval \
    autoreconnect reconnect interpolateparams cacheprepstmts useserverprepstmts supa";

/// What each new connection is told.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Setup {
    /// PostgreSQL's search path.
    pub(crate) schemas: Vec<String>,
    /// The parameter that named them, unless it was `options`.
    pub(crate) schema_parameter: Option<String>,
    /// `None` is UTC.
    pub(crate) zone: Option<Zone>,
    pub(crate) is_pooled: bool,
    /// Whether `options` has settings that only a direct connection can carry.
    pub(crate) has_startup_settings: bool,
}

struct Reader {
    engine: Engine,
    url: Url,
    setup: Setup,
    tls: Tls,
    for_sqlx: Vec<(String, String)>,
}

/// The URL with only what sqlx understands, and the rest of its wishes.
pub(super) fn read(engine: Engine, url: Url) -> Result<(String, Setup)> {
    let pairs: Vec<(String, String)> = url.query_pairs().into_owned().collect();
    let mut reader =
        Reader { engine, url, setup: Setup::default(), tls: Tls::default(), for_sqlx: Vec::new() };
    for (key, value) in &pairs {
        reader.take(key, value).map_err(|remedy| {
            Error::other(format!("the database URL's `{key}` cannot be honoured: {remedy}"))
        })?;
    }
    let Reader { mut url, mut setup, tls, for_sqlx, .. } = reader;
    let tls = tls
        .for_sqlx(engine)
        .map_err(|problem| Error::other(format!("the database URL is not valid: {problem}")))?;
    url.query_pairs_mut().clear().extend_pairs(for_sqlx).extend_pairs(tls);
    setup.zone = setup.zone.filter(|zone| !zone.is_utc());
    Ok((url.into(), setup))
}

impl Reader {
    fn take(&mut self, written: &str, value: &str) -> Result<(), &'static str> {
        use Engine::{Mysql, Postgres};
        let key = written.replace(['-', '_'], "").to_lowercase();
        if let Some(outcome) = self.tls.take(&key, value) {
            return outcome;
        }
        match (self.engine, key.as_str()) {
            (_, "loc" | "timezone" | "servertimezone" | "connectiontimezone") => {
                self.zone(value)?
            }
            (Postgres, "searchpath" | "currentschema" | "schema") => {
                // Prisma's `schema` is one name as it stands. The others are lists, as in SQL.
                self.schemas(if key == "schema" { vec![value.into()] } else { names(value) })?;
                self.setup.schema_parameter = Some(written.to_owned());
            }
            (Postgres, "options") => self.startup_options(value)?,
            (Postgres, _) if key.starts_with("options[") => {
                let name = written["options[".len()..].trim_end_matches(']');
                let value = value.replace('\\', "\\\\").replace(' ', "\\ ");
                self.startup_options(&format!("-c {name}={value}"))?;
            }
            (Postgres, "pgbouncer") => self.setup.is_pooled = boolean(value).ok_or("use true")?,
            (Postgres, "host" | "hostaddr" | "port" | "dbname" | "user" | "password")
            | (Mysql, "socket") => self.pass_on(&key, value),
            (Postgres, "applicationname") => self.pass_on("application_name", value),
            (_, "statementcachecapacity" | "statementcachesize") => {
                self.pass_on("statement-cache-capacity", value)
            }
            (Mysql, "tlssniservername") => self.pass_on("tls-sni-servername", value),
            (Mysql, "charset" | "collation") => self.pass_on(&key, &with_emoji(value)),
            (Mysql, "user") => _ = self.url.set_username(&value.replace('%', "%25")),
            (Mysql, "password") => _ = self.url.set_password(Some(&value.replace('%', "%25"))),
            (Mysql, "schema" | "currentschema") if self.url.path().get(1..) == Some(value) => {}
            (_, "characterencoding" | "clientencoding")
                if value.to_lowercase().starts_with("utf") => {}
            _ if ALWAYS_MET.split_whitespace().any(|known| known == key) => {}
            _ if NEVER_IGNORED.iter().any(|part| key.contains(part))
                || value.contains("time_zone") =>
            {
                return Err("use sslmode, sslrootcert, sslcert and sslkey for TLS, timezone for \
                    the zone, and on PostgreSQL search_path for the schema");
            }
            _ => tracing::warn!(
                "the database URL's `{written}` has no effect; the pool and its time limits are \
                 set by the database_… settings"
            ),
        }
        Ok(())
    }

    fn pass_on(&mut self, key: &str, value: &str) {
        self.for_sqlx.push((key.to_owned(), value.to_owned()));
    }

    fn zone(&mut self, value: &str) -> Result<(), &'static str> {
        // PostgreSQL would read an offset with the opposite sign.
        let is_clear = |zone: &Zone| {
            self.engine == Engine::Mysql || matches!(zone, Zone::Named(_)) || zone.is_utc()
        };
        let zone = Zone::parse(value).filter(is_clear);
        let zone = zone.ok_or("name the zone, such as UTC or Asia/Shanghai")?;
        if !self.setup.zone.get_or_insert(zone).agrees_with(zone) {
            return Err("another parameter names a different zone; keep one");
        }
        Ok(())
    }

    fn schemas(&mut self, names: Vec<String>) -> Result<(), &'static str> {
        if names.iter().any(|name| name.is_empty() || name.contains('\0')) {
            return Err("give it the name of a schema");
        }
        if !self.setup.schemas.is_empty() && self.setup.schemas != names {
            return Err("another parameter names a different schema; keep one");
        }
        self.setup.schemas = names;
        Ok(())
    }

    /// libpq's `-c name=value --name=value`. A pooler drops it, and sqlx overrules a zone in it.
    fn startup_options(&mut self, text: &str) -> Result<(), &'static str> {
        // A backslash protects the space that follows it.
        let text = text.replace("\\ ", "\0");
        let mut words = text.split_whitespace().map(|word| word.replace('\0', "\\ "));
        while let Some(word) = words.next() {
            let setting = match word.strip_prefix("-c").or(word.strip_prefix("--")) {
                Some("") => words.next().unwrap_or_default(),
                Some(setting) => setting.to_owned(),
                None => {
                    self.pass_on("options", &word);
                    continue;
                }
            };
            let (name, value) = setting.split_once('=').ok_or("write each as -c name=value")?;
            match name.replace('-', "_").to_lowercase().as_str() {
                "search_path" => self.schemas(names(&value.replace("\\ ", " ")))?,
                "timezone" => self.zone(value)?,
                _ => {
                    self.pass_on("options", &format!("--{setting}"));
                    self.setup.has_startup_settings = true;
                }
            }
        }
        Ok(())
    }
}

/// `Shop, "Odd"` is `shop` and `Odd`.
fn names(list: &str) -> Vec<String> {
    let name = |item: &str| match item.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => quoted.replace("\"\"", "\""),
        None => item.to_ascii_lowercase(),
    };
    list.trim_matches('\'').split(',').map(str::trim).map(name).collect()
}

/// MySQL's `utf8` stops at three bytes.
fn with_emoji(name: &str) -> String {
    let name = name.split(',').next().unwrap_or(name).to_lowercase();
    let (charset, rest) = name.split_at(name.find('_').unwrap_or(name.len()));
    if matches!(charset, "utf8" | "utf8mb3") { format!("utf8mb4{rest}") } else { name }
}

pub(super) fn boolean(value: &str) -> Option<bool> {
    match value.to_lowercase().as_str() {
        "true" | "1" | "yes" | "on" => Some(true),
        "false" | "0" | "no" | "off" => Some(false),
        _ => None,
    }
}

#[cfg(test)]
mod tests;
