//! The site's and the admin port's sockets: inherited, or opened from the settings.

use std::net::TcpListener;

use super::signals::Signals;
use super::sockets::{self, SiteSocket};
use super::tls;
use crate::BoxError;
use crate::base::config::Config;

pub(crate) struct Listeners {
    pub(super) site: SiteSocket,
    /// Kept for a successor, also after the admin server has taken its copy.
    pub(super) admin: Option<TcpListener>,
    admin_copy: Option<TcpListener>,
    pub(super) tls: Option<rustls::ServerConfig>,
    scheme: &'static str,
    /// Whether the site's socket is this process's to close, rather than systemd's or another's.
    pub(super) owned: bool,
    pub(super) signals: Option<Signals>,
    #[cfg(unix)]
    pub(super) predecessor: Option<super::handover::Predecessor>,
}

/// Sockets that were open before this process started.
#[derive(Default)]
pub(super) struct Inherited {
    pub(super) site: Option<SiteSocket>,
    pub(super) admin: Option<TcpListener>,
    #[cfg(unix)]
    pub(super) predecessor: Option<super::handover::Predecessor>,
}

impl Listeners {
    pub(crate) fn bind(config: &Config) -> Result<Self, BoxError> {
        let tls = tls::server_config(config)?;
        let inherited =
            inherit().map_err(|error| format!("cannot use the inherited sockets: {error}"))?;
        let owned = inherited.site.is_none();
        let site = site_socket(config, inherited.site)?;
        let admin =
            config.enable_admin.then(|| admin_socket(config, inherited.admin)).transpose()?;
        #[cfg(unix)]
        sockets::raise_open_file_limit();
        Ok(Self {
            site,
            admin_copy: admin.as_ref().map(TcpListener::try_clone).transpose()?,
            admin,
            scheme: match tls {
                Some(_) => "https",
                None if config.enable_fcgi => "fastcgi",
                None => "http",
            },
            tls,
            owned,
            signals: None,
            #[cfg(unix)]
            predecessor: inherited.predecessor,
        })
    }

    /// Holds signals from now on for `wait_for_signal`, so that one sent right after the first
    /// answer does not kill the process. It affects the whole process, so tests leave it out.
    pub(crate) fn catch_signals(&mut self) -> Result<(), BoxError> {
        self.signals = Some(Signals::catch()?);
        Ok(())
    }

    /// `http://127.0.0.1:8080`, or `unix:` and the socket's path.
    pub(crate) fn site_url(&self) -> String {
        self.site.url(self.scheme)
    }

    pub(crate) fn admin_url(&self) -> Option<String> {
        Some(format!("http://{}", self.admin.as_ref()?.local_addr().ok()?))
    }

    pub(crate) fn take_admin(&mut self) -> Option<TcpListener> {
        self.admin_copy.take()
    }

    /// Refuses new connections, so that a proxy tries another instance while this one drains.
    pub(super) fn close_site(&self) {
        if self.owned {
            self.site.close();
        }
    }
}

#[cfg(unix)]
fn inherit() -> std::io::Result<Inherited> {
    super::handover::inherit()?.map_or_else(super::systemd::inherit, Ok)
}

#[cfg(not(unix))]
fn inherit() -> std::io::Result<Inherited> {
    Ok(Inherited::default())
}

fn site_socket(config: &Config, inherited: Option<SiteSocket>) -> Result<SiteSocket, BoxError> {
    let (port_key, port) = match config.https_port {
        Some(port) if config.enable_https => ("https_port", port),
        _ => ("http_port", config.http_port),
    };
    match (inherited, &config.unix_socket) {
        (Some(SiteSocket::Tcp(socket)), _) => {
            warn_if_moved(config, &socket, port_key, port);
            Ok(SiteSocket::Tcp(socket))
        }
        #[cfg(unix)]
        (Some(SiteSocket::Unix(_)), _) if config.enable_https => Err(
            "the inherited socket is a Unix socket, which carries no TLS; turn off enable_https"
                .into(),
        ),
        #[cfg(unix)]
        (Some(socket), _) => Ok(socket),
        (None, Some(path)) => sockets::unix(path, config.unix_socket_mode),
        (None, None) => {
            sockets::tcp(("http_addr", &config.http_addr), (port_key, port)).map(SiteSocket::Tcp)
        }
    }
}

fn admin_socket(config: &Config, inherited: Option<TcpListener>) -> Result<TcpListener, BoxError> {
    let Some(socket) = inherited else {
        return sockets::tcp(("admin_addr", &config.admin_addr), ("admin_port", config.admin_port));
    };
    // The check of the settings has not seen this socket's address.
    let address = socket.local_addr()?;
    if !address.ip().to_canonical().is_loopback() && config.admin_password.is_none() {
        return Err(format!(
            "the inherited admin socket {address} is not on loopback; set admin_password"
        )
        .into());
    }
    warn_if_moved(config, &socket, "admin_port", config.admin_port);
    Ok(socket)
}

fn warn_if_moved(config: &Config, socket: &TcpListener, key: &str, port: u16) {
    if let Ok(address) = socket.local_addr()
        && ![0, address.port()].contains(&port)
        && !config.is_default(key)
    {
        tracing::warn!("{key} = {port} has no effect: the inherited socket {address} is used");
    }
}
