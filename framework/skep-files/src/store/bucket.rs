//! Contents as objects in an S3-compatible bucket.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use reqwest::header::{CONTENT_LENGTH, RANGE};
use reqwest::{Body, Client, RequestBuilder, Response, StatusCode};
use rusty_s3::S3Action;
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};
use url::Host;

use super::address::Address;
use super::{Pieces, folder, http};

/// How long a signature lasts. It allows for clocks that differ.
const VALID: Duration = Duration::from_secs(15 * 60);
/// The most that S3 takes in one request.
const LARGEST: u64 = 5 << 30;
/// S3 expects its clients to repeat a request that failed.
const PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(500)];

pub(crate) struct Bucket {
    address: Address,
    client: Client,
}

impl Bucket {
    pub(super) fn new(address: Address) -> Result<Self, String> {
        let client = http::client().map_err(|error| format!("cannot be used: {error}"))?;
        Ok(Self { address, client })
    }

    pub(super) async fn put(&self, key: &str, source: &Path, size: u64) -> io::Result<()> {
        if size > LARGEST {
            return Err(io::Error::other("a file in a bucket can have 5 GB at most"));
        }
        let (Address { bucket, credentials, .. }, object) = (&self.address, &self.object(key));
        let attempt = || async move {
            let progress = Arc::new(Notify::new());
            let report = Arc::clone(&progress);
            let pieces = folder::read(source, 0..size).await?.inspect(move |_| report.notify_one());
            let url = bucket.put_object(Some(credentials), object).sign(VALID);
            let request = self.client.put(url).header(CONTENT_LENGTH, size);
            self.send(request.body(Body::wrap_stream(pieces)), &progress).await
        };
        persist(attempt).await.map(drop)
    }

    pub(super) async fn get(&self, key: &str, range: Range<u64>) -> io::Result<Pieces> {
        let (Address { bucket, credentials, .. }, object) = (&self.address, self.object(key));
        let url = bucket.get_object(Some(credentials), &object).sign(VALID);
        let wanted = format!("bytes={}-{}", range.start, range.end - 1);
        let response = self.ask(|| self.client.get(url.clone()).header(RANGE, &wanted)).await?;
        if range.start > 0 && response.status() != StatusCode::PARTIAL_CONTENT {
            return Err(io::Error::other("the bucket cannot send a part of a file"));
        }
        let limit = self.address.timeout;
        let pieces = stream::try_unfold(response, move |mut response| async move {
            let piece = timeout(limit, response.chunk()).await.map_err(|_| http::silent(limit))?;
            Ok(piece.map_err(http::broken)?.map(|piece| (piece, response)))
        });
        Ok(pieces.boxed())
    }

    pub(super) async fn remove(&self, key: &str) -> io::Result<()> {
        let (Address { bucket, credentials, .. }, object) = (&self.address, self.object(key));
        let url = bucket.delete_object(Some(credentials), &object).sign(VALID);
        match self.ask(|| self.client.delete(url.clone())).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    pub(super) async fn ping(&self) -> io::Result<()> {
        let url = self.address.bucket.head_bucket(Some(&self.address.credentials)).sign(VALID);
        self.ask(|| self.client.head(url.clone())).await.map(drop)
    }

    pub(super) fn warning(&self) -> Option<String> {
        let url = self.address.bucket.base_url();
        let is_local = match url.host()? {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(address) => address.is_loopback(),
            Host::Ipv6(address) => address.is_loopback(),
        };
        let warning = "has an http:// endpoint, so others on the network can read the files";
        (url.scheme() == "http" && !is_local).then(|| warning.into())
    }

    fn object(&self, key: &str) -> String {
        format!("{}{key}", self.address.prefix)
    }

    async fn ask(&self, request: impl Fn() -> RequestBuilder) -> io::Result<Response> {
        let no_progress = Notify::new();
        persist(|| self.send(request(), &no_progress)).await
    }

    /// The time-out starts again with each piece that is sent, so a large file has all the time it needs.
    async fn send(&self, request: RequestBuilder, progress: &Notify) -> io::Result<Response> {
        let answer = async {
            let response = request.send().await.map_err(http::broken)?;
            if response.status().is_success() {
                Ok(response)
            } else {
                Err(http::refusal(response).await)
            }
        };
        let limit = self.address.timeout;
        let silence = async { while timeout(limit, progress.notified()).await.is_ok() {} };
        tokio::select! {
            answer = answer => answer,
            () = silence => Err(http::silent(limit)),
        }
    }
}

async fn persist<F>(attempt: impl Fn() -> F) -> io::Result<Response>
where
    F: Future<Output = io::Result<Response>>,
{
    for pause in PAUSES {
        match attempt().await {
            Err(error) if error.kind() == ErrorKind::NotConnected => sleep(pause).await,
            outcome => return outcome,
        }
    }
    attempt().await
}
