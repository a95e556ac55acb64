//! The framework's keys, each with its kind of value and its default.

use ipnet::IpNet;
use serde_json::json;

use super::layers::Values;
use super::parse::{self, Parsed};
use super::reader::Reader;
use super::{Config, ConfigError, LogFormat, LogRotation, StaticDir};
use crate::base::zone::Zone;

pub(crate) const MIN_SECRET_LENGTH: usize = 32;
/// The most that actix's server can run.
const MAX_WORKERS: usize = 512;
const POLICY: &str = "default-src 'self'; img-src 'self' data:; object-src 'none'; \
                      base-uri 'self'; form-action 'self'; frame-ancestors 'none'";

pub(super) fn read(r: &mut Reader<'_>, name: &str, app_keys: &[&str]) -> Config {
    let dev = r.values.run_mode == "dev";
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let database_url = r.values.get_filled("database_url").and_then(|value| value.readable_text());
    let is_sqlite = database_url.is_none_or(|url| url.trim().starts_with("sqlite:"));
    let cookie =
        name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_") + "_session";

    let config = Config {
        root: r.root.to_owned(),
        app_name: r.text("app_name", name),
        run_mode: r.word("run_mode", "prod", parse::name, |mode| json!(mode)),
        http_addr: r.address("http_addr", if dev { "127.0.0.1" } else { "0.0.0.0" }),
        http_port: r.number("http_port", 8080, 0..=u16::MAX),
        workers: r.number("workers", cores.min(MAX_WORKERS), 1..=MAX_WORKERS),
        base_url: r.free("base_url", "", parse::base_url, |url| json!(url)),
        allowed_hosts: r.free("allowed_hosts", "", parse::hosts, |hosts| json!(hosts)),
        trusted_proxies: r.free("trusted_proxies", "", parse::networks, |networks| {
            networks.iter().map(IpNet::to_string).collect()
        }),
        trusted_proxy_hops: r.number("trusted_proxy_hops", 0, 0..=10),
        enable_https: r.flag("enable_https", false),
        https_port: r.word("https_port", "", optional_port, |port| json!(port)),
        https_cert_file: r.path("https_cert_file", ""),
        https_key_file: r.path("https_key_file", ""),
        enable_fcgi: r.flag("enable_fcgi", false),
        unix_socket: r.path("unix_socket", ""),
        unix_socket_mode: r
            .word("unix_socket_mode", "660", file_mode, |mode| json!(format!("{mode:o}"))),
        max_memory: r.size("max_memory", "1MB"),
        max_upload_size: r.size("max_upload_size", "32MB"),
        server_timeout: r.duration_or_zero("server_timeout", "30"),
        client_timeout: r.duration("client_timeout", "10"),
        // Longer than the 60 s of common proxies, so that it is they who close an idle connection.
        keep_alive: r.duration_or_zero("keep_alive", "75"),
        shutdown_timeout: r.duration_or_zero("shutdown_timeout", "30"),
        database_url: r.url("database_url", "sqlite://data/app.db"),
        database_max_connections: r.number("database_max_connections", 10, 1..=10_000),
        database_timeout: r.duration("database_timeout", "3"),
        database_statement_timeout: r.duration_or_zero("database_statement_timeout", "30"),
        database_slow_statement: r.duration_or_zero("database_slow_statement", "500ms"),
        database_statistics: r.flag("database_statistics", true),
        auto_migrate: r.flag("auto_migrate", dev || is_sqlite),
        secret_key: r.secret("secret_key", MIN_SECRET_LENGTH),
        session_on: r.flag("session_on", true),
        session_name: r.word("session_name", &cookie, parse::cookie_name, |name| json!(name)),
        session_provider: r.word("session_provider", "database", parse::name, |name| json!(name)),
        session_provider_config: r.url("session_provider_config", ""),
        session_gc_max_lifetime: r.duration("session_gc_max_lifetime", "3600"),
        session_gc_interval: r.duration("session_gc_interval", "600"),
        session_max_age: r.duration("session_max_age", "30d"),
        cache_provider: r
            .choice(
                "cache_provider",
                &[("memory", "memory"), ("redis", "redis"), ("memcache", "memcache")],
            )
            .into(),
        cache_provider_config: r.url("cache_provider_config", ""),
        enable_xsrf: r.flag("enable_xsrf", true),
        content_security_policy: r.free(
            "content_security_policy",
            POLICY,
            parse::header_value,
            |policy| json!(policy),
        ),
        router_case_sensitive: r.flag("router_case_sensitive", true),
        views_path: r.path("views_path", "views").unwrap_or_else(|| r.root.join("views")),
        auto_render: r.flag("auto_render", true),
        time_zone: time_zone(r, app_keys),
        language: language(r, app_keys),
        static_dir: static_dirs(r),
        enable_gzip: r.flag("enable_gzip", true),
        enable_admin: r.flag("enable_admin", true),
        admin_addr: r.address("admin_addr", "127.0.0.1"),
        admin_port: r.number("admin_port", 8088, 0..=u16::MAX),
        admin_password: r.secret("admin_password", 1),
        access_logs: r.flag("access_logs", true),
        log_level: log_level(r, dev),
        log_format: r.choice("log_format", &[("text", LogFormat::Text), ("json", LogFormat::Json)]),
        log_console: r.flag("log_console", true),
        log_dir: r.path("log_dir", "logs"),
        log_rotation: r.choice(
            "log_rotation",
            &[("daily", LogRotation::Daily), ("hourly", LogRotation::Hourly)],
        ),
        log_max_files: r.number("log_max_files", 14, 1..=100_000),
        values: Values::default(),
        entries: Vec::new(),
        warnings: Vec::new(),
        odd_mode: None,
    };
    r.faults.extend(check_fcgi(&config, r.values).err());
    r.faults.extend(check_https(&config, r.values).err());
    config
}

fn check_https(config: &Config, values: &Values) -> Result<(), ConfigError> {
    let Some(switch) = values.get_filled("enable_https").filter(|_| config.enable_https) else {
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

fn check_fcgi(config: &Config, values: &Values) -> Result<(), ConfigError> {
    let Some(switch) = values.get_filled("enable_fcgi").filter(|_| config.enable_fcgi) else {
        return Ok(());
    };
    if config.enable_https {
        return Err(switch.error("FastCGI carries no TLS; turn off this or enable_https"));
    }
    if config.trusted_proxy_hops > 0 {
        return Err(switch.error(
            "FastCGI names the visitor itself; replace trusted_proxy_hops with trusted_proxies",
        ));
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

/// An app that declares this key itself may convert times itself, and none must be shifted twice.
fn time_zone(r: &mut Reader<'_>, app_keys: &[&str]) -> Zone {
    if super::spelled_as(app_keys, "time_zone").is_some() {
        return Zone::UTC;
    }
    let parse = |word: &str| {
        Zone::named(word).ok_or("the IANA name of a time zone, such as Europe/Berlin or UTC".into())
    };
    r.word("time_zone", "UTC", parse, |zone| json!(zone.name()))
}

/// An app that declares this key itself may mean something else by it.
fn language(r: &mut Reader<'_>, app_keys: &[&str]) -> String {
    if super::spelled_as(app_keys, "language").is_some() {
        return "en".to_owned();
    }
    let parse = |word: &str| {
        crate::base::language_tag::canonical(word)
            .ok_or("a language's tag, such as en or zh-CN".into())
    };
    r.word("language", "en", parse, |tag| json!(tag))
}

fn static_dirs(r: &mut Reader<'_>) -> Vec<StaticDir> {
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

fn log_level(r: &mut Reader<'_>, dev: bool) -> String {
    // In RUST_LOG a bare word is a target by custom. Anywhere else it is a misspelt level.
    let bare_targets = r.values.get("log_level").is_some_and(|value| value.place == "$RUST_LOG");
    let default = if dev { "info,skep_orm=debug" } else { "info" };
    r.word("log_level", default, |word| parse::log_level(word, bare_targets), |level| json!(level))
}
