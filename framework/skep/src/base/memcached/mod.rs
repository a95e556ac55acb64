//! A client of memcached's text protocol, for the cache and for sessions.

mod item;
mod reply;
mod server;
mod servers;
#[cfg(test)]
pub(crate) mod test_server;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use ring::digest::{SHA256, digest};
use tokio::sync::Mutex;

pub(crate) use self::item::{Item, now};
use self::reply::Reply;
use self::server::Server;
pub(crate) use self::server::TooLarge;
use crate::BoxError;

/// For a whole call: waiting, connecting and every answer.
const TIMEOUT: Duration = Duration::from_secs(2);

/// A key always goes to the same server, even while that one is down. Moving it would bring an
/// old value back, such as an ended session, when the server returns.
#[derive(Clone)]
pub(crate) struct Memcached(Arc<Shared>);

struct Shared {
    app_name: String,
    servers: Vec<Server>,
    /// Changes of one key take turns, so that they only ever race with other processes.
    turns: [Mutex<()>; 256],
}

impl Memcached {
    /// Connects to every server of `list`. Errors name `setting`.
    pub(crate) async fn open(list: &str, setting: &str, app_name: &str) -> Result<Self, BoxError> {
        let addresses = servers::parse(list).ok_or_else(|| {
            format!("{setting} must list memcached servers, like 10.0.0.1:11211,10.0.0.2:11211")
        })?;
        let this = Self(Arc::new(Shared {
            app_name: app_name.to_owned(),
            servers: addresses.into_iter().map(Server::new).collect(),
            turns: std::array::from_fn(|_| Mutex::default()),
        }));
        let pong = this.ping().await;
        pong.map_err(|error| format!("{error}; start memcached or correct {setting}"))?;
        Ok(this)
    }

    /// Fails unless every server answers.
    pub(crate) async fn ping(&self) -> Result<(), BoxError> {
        let pings = self.0.servers.iter().map(|server| limited(server, server.get("skep:ping")));
        try_join_all(pings).await.map(drop)
    }

    /// The item, unless it has expired.
    pub(crate) async fn get(&self, name: &str) -> Result<Option<Item>, BoxError> {
        let (key, server, _) = self.locate(name);
        let found = limited(server, server.get(&key)).await?;
        Ok(found.and_then(|(bytes, _)| Item::decode(&bytes, now())))
    }

    pub(crate) async fn set(&self, name: &str, item: &Item) -> Result<(), BoxError> {
        let stored = self.store("set", name, item).await?;
        if stored { Ok(()) } else { Err("memcached did not store the value".into()) }
    }

    /// Stores the item only if the key exists, and says whether it did.
    pub(crate) async fn replace(&self, name: &str, item: &Item) -> Result<bool, BoxError> {
        self.store("replace", name, item).await
    }

    /// Says whether there was something to delete.
    pub(crate) async fn delete(&self, name: &str) -> Result<bool, BoxError> {
        let (key, server, _) = self.locate(name);
        let request = format!("delete {key}\r\n");
        Ok(limited(server, server.send(request.as_bytes())).await? == Reply::Done)
    }

    /// Atomically stores what `change` makes of the live item, and returns it. `None` from
    /// `change` stores nothing.
    pub(crate) async fn change(
        &self,
        name: &str,
        change: impl Fn(Option<Item>) -> Option<Item>,
    ) -> Result<Option<Item>, BoxError> {
        let (key, server, turn) = self.locate(name);
        limited(server, async {
            let _turn = turn.lock().await;
            loop {
                let found = server.get(&key).await?;
                let old = found.as_ref().and_then(|(bytes, _)| Item::decode(bytes, now()));
                let Some(new) = change(old) else { return Ok(None) };
                let request = match found {
                    Some((_, version)) => new.request("cas", &key, Some(version)),
                    None => new.request("add", &key, None),
                };
                if server.send(&request).await? == Reply::Done {
                    return Ok(Some(new));
                }
            }
        })
        .await
    }

    async fn store(&self, verb: &str, name: &str, item: &Item) -> Result<bool, BoxError> {
        let (key, server, _) = self.locate(name);
        Ok(limited(server, server.send(&item.request(verb, &key, None))).await? == Reply::Done)
    }

    fn locate(&self, name: &str) -> (String, &Server, &Mutex<()>) {
        let hash = hash(&self.0.app_name, name);
        let key = format!("skep:{}", hex::encode(hash));
        let server = servers::choose(&self.0.servers, &key);
        (key, server, &self.0.turns[usize::from(hash.as_ref()[0])])
    }
}

/// Keys have at most 250 bytes and no spaces, so every name is hashed. Stored data depends on
/// this staying as it is.
fn hash(scope: &str, name: &str) -> ring::digest::Digest {
    digest(&SHA256, format!("{}:{scope}:{name}", scope.len()).as_bytes())
}

async fn limited<T>(
    server: &Server,
    call: impl Future<Output = Result<T, BoxError>>,
) -> Result<T, BoxError> {
    let problem = match tokio::time::timeout(TIMEOUT, call).await {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) if error.is::<TooLarge>() => return Err(error),
        Ok(Err(error)) => error.to_string(),
        Err(_) => format!("no answer within {TIMEOUT:?}"),
    };
    server.disconnect();
    Err(format!("memcached at {}: {problem}", server.address).into())
}

impl fmt::Debug for Memcached {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memcached").field("app_name", &self.0.app_name).finish_non_exhaustive()
    }
}
