//! systemd's socket activation and readiness messages. Without systemd both do nothing.

use std::ffi::OsStr;
use std::io;
use std::os::unix::net::UnixDatagram;

use listenfd::ListenFd;

use super::listeners::Inherited;
use super::sockets::SiteSocket;

/// The first socket is the site's, and a second one the admin port's.
pub(super) fn inherit() -> io::Result<Inherited> {
    let mut sockets = ListenFd::from_env();
    let site = match sockets.take_tcp_listener(0) {
        Ok(socket) => socket.map(SiteSocket::Tcp),
        Err(_) => sockets.take_unix_listener(0)?.map(SiteSocket::Unix),
    };
    Ok(Inherited { site, admin: sockets.take_tcp_listener(1)?, predecessor: None })
}

pub(super) fn notify(state: &str) {
    if let Some(address) = std::env::var_os("NOTIFY_SOCKET")
        && let Err(error) = send(&address, state)
    {
        tracing::warn!(%error, "cannot report to systemd");
    }
}

fn send(address: &OsStr, state: &str) -> io::Result<usize> {
    let socket = UnixDatagram::unbound()?;
    #[cfg(target_os = "linux")]
    if let Some(name) = address.as_encoded_bytes().strip_prefix(b"@") {
        use std::os::linux::net::SocketAddrExt;
        let address = std::os::unix::net::SocketAddr::from_abstract_name(name)?;
        return socket.send_to_addr(state.as_bytes(), &address);
    }
    socket.send_to(state.as_bytes(), address)
}
