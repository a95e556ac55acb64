//! What the settings alone show.

use super::{Finding, Level};
use crate::base::config::Config;
use crate::base::keys::KEY_FILE;
use crate::base::request::peer;

pub(super) fn check(config: &Config, uses_memcached: bool) -> Vec<Finding> {
    let mut found = Vec::new();
    let mut add = |is_so: bool, level, setting, message: &str| {
        found.extend(is_so.then(|| Finding::new(level, setting, message)));
    };
    let is_shared = !config.database_url.expose().starts_with("sqlite:")
        || (config.session_on && (config.session_provider == "redis" || uses_memcached));
    add(
        config.secret_key.is_none() && is_shared,
        Level::Error,
        "secret_key",
        &format!(
            "the key is generated into {KEY_FILE}, so a second instance or a new container refuses \
             this one's forms and sessions; set secret_key everywhere to that file's text, or to \
             `openssl rand -hex 32`"
        ),
    );
    add(
        config.is_dev(),
        if cfg!(debug_assertions) { Level::Warning } else { Level::Error },
        "run_mode",
        "dev mode shows visitors the causes of errors, and reads the views for every request; set run_mode = prod",
    );
    let (scheme, address) = config.base_url.split_once("://").unwrap_or_default();
    let host = address.split('/').next().unwrap_or_default();
    add(
        config.base_url.is_empty(),
        Level::Warning,
        "base_url",
        "the site does not know its address or whether it has HTTPS; set base_url = https://example.com",
    );
    add(
        scheme == "http"
            && !["localhost", "127.0.0.1", "[::1]"].contains(&peer::without_port(host)),
        Level::Warning,
        "base_url",
        "passwords and cookies travel unencrypted; serve HTTPS, and start base_url with https://",
    );
    add(
        !host.is_empty()
            && !config.allowed_hosts.is_empty()
            && !peer::host_is_allowed(host, &config.allowed_hosts),
        Level::Warning,
        "allowed_hosts",
        &format!("requests for {host}, the host of base_url, are refused; add it to allowed_hosts"),
    );
    add(
        config.trusted_proxy_hops == 0
            && config.trusted_proxies.iter().any(|network| network.prefix_len() <= 1),
        Level::Error,
        "trusted_proxies",
        "every address counts as a proxy, so a client can claim to be anyone; list the proxies, or on \
         a hosting service set trusted_proxy_hops to their number, usually 1",
    );
    let is_local = config.unix_socket.is_some()
        || config.http_addr == "localhost"
        || config.http_addr.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback());
    add(
        config.enable_fcgi && !is_local && config.trusted_proxies.is_empty(),
        Level::Warning,
        "enable_fcgi",
        "other machines can reach the FastCGI port, but none is trusted to name its visitors; set \
         http_addr = 127.0.0.1, or list the web server in trusted_proxies",
    );
    add(
        !config.enable_xsrf,
        Level::Warning,
        "enable_xsrf",
        "other sites can send forms in a visitor's name; turn it on, and mark single routes `without_xsrf()`",
    );
    found.extend(config.odd_mode().map(|fault| {
        // Whoever meant dev has put a site without protection on every interface.
        let mode = config.run_mode.as_str();
        let is_slip = mode.contains("dev") || strsim::osa_distance(mode, "dev") == 1;
        Finding::of(if is_slip { Level::Error } else { Level::Warning }, fault)
    }));
    found
}
