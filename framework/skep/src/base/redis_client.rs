//! One shared Redis connection with a time limit, for the cache and for sessions.
//!
//! The crate's own `ConnectionManager` keeps a connection that has gone silent, and fails the
//! first command after a restart.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use futures_util::future::BoxFuture;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, FromRedisValue, Pipeline, RedisResult};

use crate::BoxError;
use crate::base::lock::lock;

const DEFAULT_URL: &str = "redis://127.0.0.1:6379";
/// For connecting and answering together.
const TIMEOUT: Duration = Duration::from_secs(2);
/// Keeps `:` and SCAN's wildcards out of the prefix, so two apps never see each other's keys.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

#[derive(Clone)]
pub(crate) struct RedisClient(Arc<Shared>);

struct Shared {
    client: redis::Client,
    prefix: String,
    connection: Mutex<Option<MultiplexedConnection>>,
    connecting: tokio::sync::Mutex<()>,
}

impl RedisClient {
    /// Connects to `url`. Errors name `setting`, and never the URL: it may hold a password.
    pub(crate) async fn open(url: &str, setting: &str, app_name: &str) -> Result<Self, BoxError> {
        let url = if url.is_empty() { DEFAULT_URL } else { url };
        let client = redis::Client::open(url).map_err(|error| {
            format!("{setting} must look like redis://:password@host:6379/0, or rediss:// for TLS ({error})")
        })?;
        let this = Self(Arc::new(Shared {
            client,
            prefix: utf8_percent_encode(app_name, ESCAPED).to_string(),
            connection: Mutex::default(),
            connecting: tokio::sync::Mutex::default(),
        }));
        let pong = this.run::<()>(redis::pipe().ping()).await;
        pong.map_err(|error| format!("{error}; start Redis or correct {setting}"))?;
        Ok(this)
    }

    /// `name` in this app's part of the key space.
    pub(crate) fn key(&self, name: &str) -> String {
        format!("{}:{name}", self.0.prefix)
    }

    pub(crate) async fn run<T: FromRedisValue>(&self, commands: &Pipeline) -> Result<T, BoxError> {
        let problem = match tokio::time::timeout(TIMEOUT, self.send(commands)).await {
            Ok(Ok(reply)) => return Ok(reply),
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("no answer within {TIMEOUT:?}"),
        };
        // The host may be gone, or now a read-only replica. A new connection finds its successor.
        *self.slot() = None;
        Err(format!("Redis at {}: {problem}", self.0.client.get_connection_info().addr()).into())
    }

    async fn send<T: FromRedisValue>(&self, commands: &Pipeline) -> RedisResult<T> {
        let open = self.slot().clone();
        if let Some(mut connection) = open {
            match commands.query_async(&mut connection).await {
                // Redis restarted, or closed the connection while it was idle.
                Err(error) if error.is_connection_dropped() => *self.slot() = None,
                reply => return reply,
            }
        }
        commands.query_async(&mut self.connect().await?).await
    }

    fn connect(&self) -> BoxFuture<'_, RedisResult<MultiplexedConnection>> {
        Box::pin(async move {
            let _one_at_a_time = self.0.connecting.lock().await;
            if let Some(connection) = self.slot().clone() {
                return Ok(connection);
            }
            let config = AsyncConnectionConfig::new()
                .set_connection_timeout(None)
                .set_response_timeout(None);
            let connection =
                self.0.client.get_multiplexed_async_connection_with_config(&config).await?;
            *self.slot() = Some(connection.clone());
            Ok(connection)
        })
    }

    fn slot(&self) -> MutexGuard<'_, Option<MultiplexedConnection>> {
        lock(&self.0.connection)
    }
}

impl fmt::Debug for RedisClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisClient").field("prefix", &self.0.prefix).finish_non_exhaustive()
    }
}
