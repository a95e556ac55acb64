//! The hot update: starts the binary now on disk and hands it the listening sockets.
//!
//! Both processes accept from the same sockets until the new one says that it is ready, so no
//! connection is refused, and a successor that fails has changed nothing.

use std::io::{self, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::Duration;
use std::{env, process};

use rustix::io::{FdFlags, dup, fcntl_setfd};
use serde::{Deserialize, Serialize};
use socket2::Socket;
use tokio::io::AsyncReadExt;

use super::listeners::{Inherited, Listeners};
use super::sockets::SiteSocket;

const VARIABLE: &str = "SKEP_HANDOVER";
/// Long enough for migrations, and below the 90 s that systemd waits for a reload.
const READY_TIMEOUT: Duration = Duration::from_secs(60);

/// What the variable holds, as JSON. Other versions of the binary read it: only add to it.
#[derive(Serialize, Deserialize)]
struct Handover {
    /// Tells the successor from its own children, who inherit the variable too.
    parent: u32,
    ready: RawFd,
    site: RawFd,
    admin: Option<RawFd>,
    owned: bool,
}

/// The process that is waiting for this one to be ready.
pub(super) struct Predecessor {
    ready: UnixStream,
    owned: bool,
}

impl Predecessor {
    /// Lets it drain and exit. Returns whether the site's socket is now this process's own.
    pub(super) fn release(mut self) -> bool {
        // If it has died meanwhile, there is all the more reason to go on.
        let _ = self.ready.write_all(b"1");
        self.owned
    }
}

pub(super) fn inherit() -> io::Result<Option<Inherited>> {
    // The descriptors belong to the process, and only one owner may close them.
    static CLAIM: Once = Once::new();
    let mut text = None;
    CLAIM.call_once(|| text = env::var(VARIABLE).ok());
    let Some(text) = text else { return Ok(None) };
    let handover: Handover = serde_json::from_str(&text)?;
    if handover.parent != std::os::unix::process::parent_id() {
        return Ok(None);
    }

    let site = Socket::from(adopt(handover.site)?);
    let site = if site.local_addr()?.is_unix() {
        SiteSocket::Unix(site.into())
    } else {
        SiteSocket::Tcp(site.into())
    };
    let admin = handover.admin.map(adopt).transpose()?.map(Into::into);
    let predecessor = Predecessor { ready: adopt(handover.ready)?.into(), owned: handover.owned };
    Ok(Some(Inherited { site: Some(site), admin, predecessor: Some(predecessor) }))
}

#[allow(unsafe_code, reason = "an inherited descriptor has no safe constructor")]
fn adopt(number: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: the parent left this descriptor open for us, and `CLAIM` lets it be adopted once.
    let descriptor = unsafe { OwnedFd::from_raw_fd(number) };
    fcntl_setfd(&descriptor, FdFlags::CLOEXEC)?;
    Ok(descriptor)
}

/// The path to start again. It must be found early: a replaced binary no longer knows its own.
pub(super) fn program() -> io::Result<PathBuf> {
    let resolved = env::current_exe()?;
    // The path as it was typed is better, because it follows a link that has been repointed.
    let typed = env::args_os().next().and_then(|typed| std::path::absolute(typed).ok());
    let is_this_binary =
        |typed: &PathBuf| typed.canonicalize().ok() == resolved.canonicalize().ok();
    Ok(typed.filter(is_this_binary).unwrap_or(resolved))
}

/// Returns the successor's process id once it is serving. If dropped before that, it kills it.
pub(super) async fn start_successor(program: &Path, listeners: &Listeners) -> io::Result<u32> {
    if process::id() == 1 {
        return Err(io::Error::other(
            "a container ends with its first process; replace the container",
        ));
    }
    let (ready, child) = spawn(program, listeners)
        .map_err(|error| io::Error::other(format!("cannot run {}: {error}", program.display())))?;
    let id = child.id();
    let mut candidate = Candidate(Some(child));

    ready.set_nonblocking(true)?;
    let mut ready = tokio::net::UnixStream::from_std(ready)?;
    match tokio::time::timeout(READY_TIMEOUT, ready.read_u8()).await {
        Ok(Ok(_)) => {
            candidate.0 = None;
            Ok(id)
        }
        Ok(Err(_)) => {
            // It closes its sockets a moment before it prints why.
            candidate.wait_for_exit().await;
            Err(io::Error::other("the new process stopped while starting; see its standard error"))
        }
        Err(_) => {
            Err(io::Error::other(format!("the new process was not ready in {READY_TIMEOUT:?}")))
        }
    }
}

fn spawn(program: &Path, listeners: &Listeners) -> io::Result<(UnixStream, process::Child)> {
    let (ours, theirs) = UnixStream::pair()?;
    // Unlike the originals, what `dup` makes stays open in the new program.
    let (ready, site) = (dup(&theirs)?, dup(&*listeners.site.raw())?);
    let admin = listeners.admin.as_ref().map(dup).transpose()?;
    let handover = Handover {
        parent: process::id(),
        ready: ready.as_raw_fd(),
        site: site.as_raw_fd(),
        admin: admin.as_ref().map(AsRawFd::as_raw_fd),
        owned: listeners.owned,
    };
    let mut command = process::Command::new(program);
    command.args(env::args_os().skip(1)).env(VARIABLE, serde_json::to_string(&handover)?);
    Ok((ours, command.spawn()?))
}

/// A successor that has not taken over yet, and so must not outlive the attempt.
struct Candidate(Option<process::Child>);

impl Candidate {
    async fn wait_for_exit(&mut self) {
        let Some(child) = &mut self.0 else { return };
        let exited = async {
            while let Ok(None) = child.try_wait() {
                tokio::time::sleep(super::TICK).await;
            }
        };
        let _ = tokio::time::timeout(Duration::from_secs(5), exited).await;
    }
}

impl Drop for Candidate {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}
