//! Opens listening sockets, with errors that name the setting to change.

use std::io::{self, ErrorKind};
use std::net::{Shutdown, SocketAddr, TcpListener, ToSocketAddrs};
#[cfg(unix)]
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use socket2::{Domain, SockRef, Socket, Type};

use crate::BoxError;

/// Connections that may wait to be accepted. The system lowers it to its own maximum.
const BACKLOG: i32 = 4096;

pub(super) enum SiteSocket {
    Tcp(TcpListener),
    #[cfg(unix)]
    Unix(UnixListener),
}

impl SiteSocket {
    pub(super) fn raw(&self) -> SockRef<'_> {
        match self {
            Self::Tcp(socket) => socket.into(),
            #[cfg(unix)]
            Self::Unix(socket) => socket.into(),
        }
    }

    pub(super) fn url(&self, scheme: &str) -> String {
        match self.raw().local_addr().ok().and_then(|address| address.as_socket()) {
            Some(address) => format!("{scheme}://{address}"),
            None => {
                let protocol = if scheme == "fastcgi" { "fastcgi+" } else { "" };
                format!("{protocol}unix:{}", self.path().unwrap_or_default().display())
            }
        }
    }

    fn path(&self) -> Option<std::path::PathBuf> {
        match self {
            Self::Tcp(_) => None,
            #[cfg(unix)]
            Self::Unix(socket) => Some(socket.local_addr().ok()?.as_pathname()?.to_owned()),
        }
    }

    /// Where this fails, the socket closes with the process, and the next start removes the file.
    pub(super) fn close(&self) {
        let _ = self.path().map(std::fs::remove_file);
        let _ = self.raw().shutdown(Shutdown::Read);
        // A Unix socket keeps those who were waiting to be accepted, and nobody would answer them.
        if self.raw().set_nonblocking(true).is_ok() {
            while self.raw().accept().is_ok() {}
        }
    }
}

/// Listens on an address and a port, each given with the name of its setting.
pub(super) fn tcp(
    (host_key, host): (&str, &str),
    (port_key, port): (&str, u16),
) -> Result<TcpListener, BoxError> {
    // A name such as localhost has several addresses, and IPv4 is the one that every client tries.
    let address =
        (host, port).to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    let address =
        address.ok_or_else(|| format!("cannot find the address of {host}; change {host_key}"))?;
    listen(address).map_err(|error| {
        let change_port =
            format!("set {port_key} in conf/app.conf (or APP_{})", port_key.to_uppercase());
        let problem = match error.kind() {
            ErrorKind::AddrInUse => {
                format!("the port is in use; stop the program that has it, or {change_port}")
            }
            ErrorKind::PermissionDenied => {
                format!("this user may not open that port; {change_port} to 1024 or above")
            }
            ErrorKind::AddrNotAvailable => {
                format!("this machine has no such address; change {host_key}")
            }
            _ => format!("{error}; check {host_key} and {port_key}"),
        };
        format!("cannot listen on {address}: {problem}").into()
    })
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    // On Windows this option would let two servers share a port.
    socket.set_reuse_address(cfg!(unix))?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket.into())
}

#[cfg(unix)]
pub(super) fn unix(path: &Path, mode: u32) -> Result<SiteSocket, BoxError> {
    use std::fs;
    use std::os::unix::fs::{FileTypeExt, PermissionsExt};

    let open = || -> io::Result<UnixListener> {
        if let Ok(existing) = path.symlink_metadata() {
            if !existing.file_type().is_socket() {
                return Err(io::Error::other("a file that is not a socket is in the way"));
            }
            match UnixStream::connect(path) {
                // Left behind by a process that was killed.
                Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                    fs::remove_file(path)?
                }
                Err(error) => return Err(error),
                Ok(_) => return Err(io::Error::other("another program is listening there")),
            }
        }
        path.parent().map(fs::create_dir_all).transpose()?;
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
        socket.bind(&socket2::SockAddr::unix(path)?)?;
        // Before `listen`, so that nobody connects under the wrong permissions.
        fs::set_permissions(path, fs::Permissions::from_mode(mode))?;
        socket.listen(BACKLOG)?;
        Ok(socket.into())
    };
    let explain =
        |error| format!("cannot listen on {}: {error}; check unix_socket", path.display());
    Ok(SiteSocket::Unix(open().map_err(explain)?))
}

#[cfg(not(unix))]
pub(super) fn unix(_: &Path, _: u32) -> Result<SiteSocket, BoxError> {
    Err("this system has no Unix sockets; unset unix_socket".into())
}

/// The usual soft limit of 1,024 open files would be a limit of about 1,000 connections.
#[cfg(unix)]
pub(super) fn raise_open_file_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let limit = getrlimit(Resource::Nofile);
    let most = if cfg!(target_os = "macos") { 10_240 } else { 65_536 };
    let wanted = limit.maximum.map_or(most, |maximum| maximum.min(most));
    if limit.current.is_some_and(|current| current < wanted) {
        // The old limit still works.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Read;
    use std::time::Duration;

    use super::*;

    #[test]
    fn closing_a_unix_socket_ends_the_connections_that_wait() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("site.sock");
        let socket = unix(&path, 0o600).unwrap();
        let mut waiting = UnixStream::connect(&path).unwrap();
        waiting.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        socket.close();
        assert_eq!(waiting.read(&mut [0]).unwrap(), 0);
    }
}
