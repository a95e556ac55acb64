//! Carries a call through its redirects and retries, within its limits.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use futures_util::StreamExt;
use reqwest::header::{self, HeaderMap};
use tokio::io::{AsyncWrite, AsyncWriteExt};

use crate::outgoing::Outgoing;
use crate::transport::{Body, Transport};
use crate::{Answer, Error, ErrorKind};

const MAX_REDIRECTS: u32 = 10;
const FIRST_WAIT: Duration = Duration::from_millis(200);
const LONGEST_WAIT: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) timeout: Duration,
    pub(crate) max_body: u64,
    pub(crate) retries: u32,
    pub(crate) any_status: bool,
}

pub(crate) async fn run(
    transport: Arc<Transport>,
    request: Outgoing,
    limits: Limits,
    file: Option<PathBuf>,
) -> Result<Answer, Error> {
    let work = follow(&transport, request, limits, file.as_deref());
    tokio::time::timeout(limits.timeout, work).await.unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Timeout, format!("no whole answer within {:?}", limits.timeout)))
    })
}

async fn follow(
    transport: &Transport,
    mut request: Outgoing,
    limits: Limits,
    file: Option<&Path>,
) -> Result<Answer, Error> {
    let (start, label) = (Instant::now(), request.label());
    let (mut retries, mut redirects) = (0, 0);
    loop {
        let may_wait = |wait: &Duration| {
            retries < limits.retries
                && *wait <= LONGEST_WAIT
                && start.elapsed() + *wait < limits.timeout
        };
        let result = match transport.send(&request).await {
            Ok((status, headers, body)) => {
                if let (301..=303 | 307 | 308, Some(to)) = (status, headers.get(header::LOCATION)) {
                    redirects += 1;
                    if redirects > MAX_REDIRECTS {
                        return Err(Error::new(ErrorKind::Redirect, "too many redirects"));
                    }
                    request.redirect(status, to.as_bytes())?;
                    continue;
                }
                let is_busy = matches!(status, 408 | 429 | 502..=504) && request.is_repeatable();
                let wait = is_busy.then(|| backoff(retries).max(retry_after(&headers)));
                if let Some(wait) = wait.filter(may_wait) {
                    drop(body);
                    retries += 1;
                    transport.pause(wait).await;
                    continue;
                }
                let body = read(status, body, limits, file).await;
                body.map(|body| Answer { label: label.clone(), status, headers, body })
            }
            Err(error) => Err(error),
        };
        let is_safe = match result.as_ref().map_err(Error::kind) {
            // Nothing was sent, so even a POST can go again.
            Err(ErrorKind::Connect) => true,
            Err(ErrorKind::Broken | ErrorKind::Timeout) => request.is_repeatable(),
            _ => false,
        };
        let Some(wait) = is_safe.then(|| backoff(retries)).filter(may_wait) else { return result };
        retries += 1;
        transport.pause(wait).await;
    }
}

/// Doubles each time. The random share keeps many callers from coming back at once.
fn backoff(retries: u32) -> Duration {
    (FIRST_WAIT * 2u32.pow(retries.min(8))).min(LONGEST_WAIT).mul_f64(rand::random_range(0.6..1.0))
}

fn retry_after(headers: &HeaderMap) -> Duration {
    let text = headers.get(header::RETRY_AFTER).and_then(|value| value.to_str().ok()).unwrap_or("");
    if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Duration::from_secs(text.parse().unwrap_or(u64::MAX));
    }
    let date = httpdate::parse_http_date(text).ok();
    date.and_then(|date| date.duration_since(SystemTime::now()).ok()).unwrap_or_default()
}

async fn read(
    status: u16,
    body: Body,
    limits: Limits,
    file: Option<&Path>,
) -> Result<Vec<u8>, Error> {
    if !(200..300).contains(&status) && (file.is_some() || !limits.any_status) {
        return Err(Error::new(ErrorKind::Status(status), format!("the status is {status}")));
    }
    let mut bytes = Vec::new();
    let Some(path) = file else {
        copy(body, &mut bytes, limits.max_body).await?;
        return Ok(bytes);
    };
    // The draft removes itself on any failure, and when the call is dropped.
    let draft = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path));
    let (writer, draft) = draft.map_err(Error::of_file)?.into_parts();
    let mut writer = tokio::fs::File::from_std(writer);
    copy(body, &mut writer, limits.max_body).await?;
    writer.sync_all().await.map_err(Error::of_file)?;
    draft.persist(path).map_err(|failure| Error::of_file(failure.error))?;
    Ok(bytes)
}

async fn copy(mut body: Body, to: &mut (impl AsyncWrite + Unpin), max: u64) -> Result<(), Error> {
    let too_large = || Error::new(ErrorKind::TooLarge, format!("the body is over {max} bytes"));
    if body.length.is_some_and(|length| length > max) {
        return Err(too_large());
    }
    let mut room = max;
    while let Some(chunk) = body.chunks.next().await {
        let chunk = chunk?;
        room = room.checked_sub(chunk.len() as u64).ok_or_else(too_large)?;
        to.write_all(&chunk).await.map_err(Error::of_file)?;
    }
    to.flush().await.map_err(Error::of_file)
}
