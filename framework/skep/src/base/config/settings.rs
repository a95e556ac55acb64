//! The framework's settings, as typed fields.

use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;

use super::layers::Values;
use super::{Entry, Fault, Secret};
use crate::base::zone::Zone;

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
    /// How many proxies stand before the site, where their addresses are not known; 0 is none.
    pub trusted_proxy_hops: usize,
    /// Whether the site speaks TLS itself.
    pub enable_https: bool,
    /// The port that replaces `http_port` when `enable_https` is on.
    pub https_port: Option<u16>,
    /// The PEM certificate chain.
    pub https_cert_file: Option<PathBuf>,
    /// The PEM private key.
    pub https_key_file: Option<PathBuf>,
    /// Whether the site speaks FastCGI in place of HTTP.
    pub enable_fcgi: bool,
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
    /// How long an idle connection stays open; zero closes each after its answer.
    pub keep_alive: Duration,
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
    /// A statement that takes this long is logged as a warning; zero logs none.
    pub database_slow_statement: Duration,
    /// Whether statements are counted and timed for the admin port.
    pub database_statistics: bool,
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
    /// `memory`, `redis` or `memcache`.
    pub cache_provider: String,
    /// The cache's `redis://` URL, or its memcached servers.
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

    pub(crate) time_zone: Zone,
    pub(crate) language: String,
    pub(super) values: Values,
    pub(super) entries: Vec<Entry>,
    pub(super) warnings: Vec<Fault>,
    pub(super) odd_mode: Option<Fault>,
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
