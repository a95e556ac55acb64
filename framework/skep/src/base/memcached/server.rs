//! The connections to one memcached server.

use std::io::ErrorKind;
use std::sync::Mutex;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;

use super::reply::{self, Reply};
use crate::BoxError;
use crate::base::lock::lock;

const MAX_CONNECTIONS: usize = 32;

#[derive(Debug, thiserror::Error)]
#[error("the value is over memcached's limit for an item; split it, or raise memcached's -I")]
pub(crate) struct TooLarge;

pub(super) struct Server {
    pub(super) address: String,
    /// Not tokio's streams, which would depend on the worker that opened them.
    idle: Mutex<Vec<std::net::TcpStream>>,
    slots: Semaphore,
}

impl Server {
    pub(super) fn new(address: String) -> Self {
        Self { address, idle: Mutex::default(), slots: Semaphore::new(MAX_CONNECTIONS) }
    }

    /// The bytes under `key`, and their version.
    pub(super) async fn get(&self, key: &str) -> Result<Option<(Vec<u8>, u64)>, BoxError> {
        let request = format!("gets {key}\r\n");
        let reply = match self.send(request.as_bytes()).await {
            // A host that restarted has not closed its connections. Only a read is safe to repeat.
            Err(error) if error.is::<std::io::Error>() => {
                self.disconnect();
                self.send(request.as_bytes()).await?
            }
            reply => reply?,
        };
        match reply {
            Reply::Value(_, 0) => Err("it keeps no versions of items; start it without -C".into()),
            Reply::Value(bytes, version) => Ok(Some((bytes, version))),
            Reply::Miss => Ok(None),
            other => Err(format!("unexpected reply {other:?}").into()),
        }
    }

    /// A connection is used again only after a whole reply, so a cancelled call cannot leave its
    /// reply to the next one.
    pub(super) async fn send(&self, request: &[u8]) -> Result<Reply, BoxError> {
        let _slot = self.slots.acquire().await?;
        let mut stream = self.connection().await?;
        stream.write_all(request).await?;
        let mut bytes = Vec::with_capacity(1024);
        loop {
            if stream.read_buf(&mut bytes).await? == 0 {
                return Err("it closed the connection".into());
            }
            match reply::parse(&bytes)? {
                None => {}
                Some(Reply::TooLarge) => return Err(TooLarge.into()),
                Some(reply) => {
                    let stream = stream.into_std()?;
                    lock(&self.idle).push(stream);
                    return Ok(reply);
                }
            }
        }
    }

    pub(super) fn disconnect(&self) {
        lock(&self.idle).clear();
    }

    async fn connection(&self) -> std::io::Result<TcpStream> {
        while let Some(stream) = self.take_idle() {
            // One that is still open has nothing to read.
            if stream.peek(&mut [0]).is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
                return TcpStream::from_std(stream);
            }
        }
        let stream = TcpStream::connect(&self.address).await?;
        stream.set_nodelay(true)?;
        Ok(stream)
    }

    fn take_idle(&self) -> Option<std::net::TcpStream> {
        lock(&self.idle).pop()
    }
}
