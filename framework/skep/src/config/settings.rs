//! The framework's settings: each key with its type and default.

use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use serde_json::json;

use super::layers::Values;
use super::parse::{self, Parsed};
use super::reader::Reader;
use super::{ConfigError, Entry, Secret};
use crate::keys::MIN_SECRET_LENGTH;

/// The most that actix's server can run.
const MAX_WORKERS: usize = 512;
const POLICY: &str = "default-src 'self'; img-src 'self' data:; object-src 'none'; \
                      base-uri 'self'; form-action 'self'; frame-ancestors 'none'";

/// The settings in force. Fields are named as their keys, and paths are absolute.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The folder where relative paths start.
    pub root: PathBuf,
    /// The site's name.
    pub app_name: String,
    /// `dev`, `prod` or a name of your own, in lower case.
    pub run_mode: String,
    /// The address that the site listens on.
    pub http_addr: String,
    /// The site's port; 0 picks a free one.
    pub http_port: u16,
    /// Threads that answer requests.
    pub workers: usize,
    /// The site's public URL with no trailing slash, or empty.
    pub base_url: String,
    /// The `Host` names to answer, in lower case; empty allows all.
    pub allowed_hosts: Vec<String>,
    /// Peers whose forwarded headers are believed.
    pub trusted_proxies: Vec<IpNet>,
    /// Whether the site speaks TLS itself.
    pub enable_https: bool,
    /// The port that replaces `http_port` when `enable_https` is on.
    pub https_port: Option<u16>,
    /// The PEM certificate chain.
    pub https_cert_file: Option<PathBuf>,
    /// The PEM private key.
    pub https_key_file: Option<PathBuf>,
    /// A Unix socket to listen on in place of a port.
    pub unix_socket: Option<PathBuf>,
    /// The Unix socket's permission bits.
    pub unix_socket_mode: u32,
    /// The largest request body that is not multipart, in bytes.
    pub max_memory: usize,
    /// The largest multipart body, in bytes.
    pub max_upload_size: usize,
    /// How long an action may take; zero is no limit.
    pub server_timeout: Duration,
    /// How long a client may stall while it sends a request.
    pub client_timeout: Duration,
    /// How long running requests get to finish at shutdown.
    pub shutdown_timeout: Duration,
    /// The database's URL or Go DSN.
    pub database_url: Secret,
    /// The most connections that this process opens to the database.
    pub database_max_connections: u32,
    /// How long to wait for a database connection.
    pub database_timeout: Duration,
    /// How long one statement may take; zero is no limit.
    pub database_statement_timeout: Duration,
    /// Whether start-up applies pending migrations.
    pub auto_migrate: bool,
    /// The key behind signed cookies; without it one is generated into `data/`.
    pub secret_key: Option<Secret>,
    /// Whether requests have sessions.
    pub session_on: bool,
    /// The session cookie's name.
    pub session_name: String,
    /// Where sessions are stored, in lower case.
    pub session_provider: String,
    /// The session provider's folder or URL.
    pub session_provider_config: Secret,
    /// How long a session may stay idle.
    pub session_gc_max_lifetime: Duration,
    /// How often expired sessions are removed.
    pub session_gc_interval: Duration,
    /// How long a session lasts however active it is.
    pub session_max_age: Duration,
    /// `memory` or `redis`.
    pub cache_provider: String,
    /// The cache's `redis://` URL.
    pub cache_provider_config: Secret,
    /// Whether requests that change things need an XSRF token.
    pub enable_xsrf: bool,
    /// The `Content-Security-Policy` header; empty sends none.
    pub content_security_policy: String,
    /// Whether letter case matters in a route's literal parts.
    pub router_case_sensitive: bool,
    /// The folder of templates.
    pub views_path: PathBuf,
    /// Whether an action that returns nothing renders its default view.
    pub auto_render: bool,
    /// The folders of static files.
    pub static_dir: Vec<StaticDir>,
    /// Whether pages and static files are compressed.
    pub enable_gzip: bool,
    /// Whether the admin port is open.
    pub enable_admin: bool,
    /// The admin port's address.
    pub admin_addr: String,
    /// The admin port; 0 picks a free one.
    pub admin_port: u16,
    /// The admin port's password.
    pub admin_password: Option<Secret>,
    /// Whether each request is logged.
    pub access_logs: bool,
    /// A level, then any `,target=level`.
    pub log_level: String,
    /// How log lines are written.
    pub log_format: LogFormat,
    /// Whether the log goes to the console.
    pub log_console: bool,
    /// The folder of log files; `None` writes no files.
    pub log_dir: Option<PathBuf>,
    /// How often a new log file starts.
    pub log_rotation: LogRotation,
    /// How many log files are kept.
    pub log_max_files: usize,

    pub(super) values: Values,
    pub(super) entries: Vec<Entry>,
    pub(super) warnings: Vec<String>,
}

/// A folder whose files are served under a URL prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StaticDir {
    /// `/static`, or `/` for the whole site.
    pub prefix: String,
    /// The folder.
    pub path: PathBuf,
}

/// How log lines are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogFormat {
    /// For people.
    Text,
    /// One JSON object a line.
    Json,
}

/// How often a new log file starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogRotation {
    /// At midnight UTC.
    Daily,
    /// On the hour.
    Hourly,
}

pub(super) fn read(r: &mut Reader<'_>, name: &str) -> Result<Config, ConfigError> {
    let dev = r.values.run_mode == "dev";
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let database_url = r.values.get("database_url").and_then(|value| value.readable_text());
    let is_sqlite = database_url.is_none_or(|url| url.trim().starts_with("sqlite:"));
    let cookie =
        name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_") + "_session";

    let config = Config {
        root: r.root.to_owned(),
        app_name: r.text("app_name", name)?,
        run_mode: r.word("run_mode", "prod", parse::name, |mode| json!(mode))?,
        http_addr: r.address("http_addr", if dev { "127.0.0.1" } else { "0.0.0.0" })?,
        http_port: r.number("http_port", 8080, 0..=u16::MAX)?,
        workers: r.number("workers", cores.min(MAX_WORKERS), 1..=MAX_WORKERS)?,
        base_url: r.free("base_url", "", parse::base_url, |url| json!(url))?,
        allowed_hosts: r.free("allowed_hosts", "", parse::hosts, |hosts| json!(hosts))?,
        trusted_proxies: r.free("trusted_proxies", "", parse::networks, |networks| {
            networks.iter().map(IpNet::to_string).collect()
        })?,
        enable_https: r.flag("enable_https", false)?,
        https_port: r.word("https_port", "", optional_port, |port| json!(port))?,
        https_cert_file: r.path("https_cert_file", "")?,
        https_key_file: r.path("https_key_file", "")?,
        unix_socket: r.path("unix_socket", "")?,
        unix_socket_mode: r
            .word("unix_socket_mode", "660", file_mode, |mode| json!(format!("{mode:o}")))?,
        max_memory: r.size("max_memory", "1MB")?,
        max_upload_size: r.size("max_upload_size", "32MB")?,
        server_timeout: r.duration_or_zero("server_timeout", "30")?,
        client_timeout: r.duration("client_timeout", "10")?,
        shutdown_timeout: r.duration_or_zero("shutdown_timeout", "30")?,
        database_url: r.url("database_url", "sqlite://data/app.db")?,
        database_max_connections: r.number("database_max_connections", 10, 1..=10_000)?,
        database_timeout: r.duration("database_timeout", "3")?,
        database_statement_timeout: r.duration_or_zero("database_statement_timeout", "30")?,
        auto_migrate: r.flag("auto_migrate", dev || is_sqlite)?,
        secret_key: r.secret("secret_key", MIN_SECRET_LENGTH)?,
        session_on: r.flag("session_on", true)?,
        session_name: r.word("session_name", &cookie, parse::cookie_name, |name| json!(name))?,
        session_provider: r
            .word("session_provider", "database", parse::name, |name| json!(name))?,
        session_provider_config: r.url("session_provider_config", "")?,
        session_gc_max_lifetime: r.duration("session_gc_max_lifetime", "3600")?,
        session_gc_interval: r.duration("session_gc_interval", "600")?,
        session_max_age: r.duration("session_max_age", "30d")?,
        cache_provider: r
            .choice("cache_provider", &[("memory", "memory"), ("redis", "redis")])?
            .into(),
        cache_provider_config: r.url("cache_provider_config", "")?,
        enable_xsrf: r.flag("enable_xsrf", true)?,
        content_security_policy: r.free(
            "content_security_policy",
            POLICY,
            parse::header_value,
            |policy| json!(policy),
        )?,
        router_case_sensitive: r.flag("router_case_sensitive", true)?,
        views_path: r.path("views_path", "views")?.unwrap_or_else(|| r.root.join("views")),
        auto_render: r.flag("auto_render", true)?,
        static_dir: static_dirs(r)?,
        enable_gzip: r.flag("enable_gzip", true)?,
        enable_admin: r.flag("enable_admin", true)?,
        admin_addr: r.address("admin_addr", "127.0.0.1")?,
        admin_port: r.number("admin_port", 8088, 0..=u16::MAX)?,
        admin_password: r.secret("admin_password", 1)?,
        access_logs: r.flag("access_logs", true)?,
        log_level: log_level(r, dev)?,
        log_format: r
            .choice("log_format", &[("text", LogFormat::Text), ("json", LogFormat::Json)])?,
        log_console: r.flag("log_console", true)?,
        log_dir: r.path("log_dir", "logs")?,
        log_rotation: r.choice(
            "log_rotation",
            &[("daily", LogRotation::Daily), ("hourly", LogRotation::Hourly)],
        )?,
        log_max_files: r.number("log_max_files", 14, 1..=100_000)?,
        values: Values::default(),
        entries: Vec::new(),
        warnings: Vec::new(),
    };
    check_https(&config, r.values)?;
    Ok(config)
}

fn check_https(config: &Config, values: &Values) -> Result<(), ConfigError> {
    let Some(switch) = values.get("enable_https").filter(|_| config.enable_https) else {
        return Ok(());
    };
    if config.https_cert_file.is_none() || config.https_key_file.is_none() {
        return Err(switch.error("HTTPS also needs https_cert_file and https_key_file"));
    }
    if config.unix_socket.is_some() {
        return Err(
            switch.error("a Unix socket carries no TLS; turn this off or unset unix_socket")
        );
    }
    Ok(())
}

fn optional_port(word: &str) -> Parsed<Option<u16>> {
    (!word.is_empty()).then(|| parse::number(word, 0..=u16::MAX)).transpose()
}

fn file_mode(word: &str) -> Parsed<u32> {
    let mode = u32::from_str_radix(word, 8).ok().filter(|mode| *mode <= 0o777);
    mode.ok_or("permissions in octal, such as 660".into())
}

fn static_dirs(r: &mut Reader<'_>) -> Result<Vec<StaticDir>, ConfigError> {
    let root = r.root;
    let parse = |text: &str| -> Parsed<Vec<StaticDir>> {
        let pairs = parse::static_dirs(text)?.into_iter();
        Ok(pairs.map(|(prefix, folder)| StaticDir { prefix, path: root.join(folder) }).collect())
    };
    let show = |dir: &StaticDir| {
        format!("{}:{}", dir.prefix, dir.path.strip_prefix(root).unwrap_or(&dir.path).display())
    };
    r.free("static_dir", "static", parse, |dirs| dirs.iter().map(show).collect())
}

fn log_level(r: &mut Reader<'_>, dev: bool) -> Result<String, ConfigError> {
    // In RUST_LOG a bare word is a target by custom. Anywhere else it is a misspelt level.
    let bare_targets = r.values.get("log_level").is_some_and(|value| value.place == "$RUST_LOG");
    let default = if dev { "info,skep_orm=debug" } else { "info" };
    r.word("log_level", default, |word| parse::log_level(word, bare_targets), |level| json!(level))
}
