//! Holds a request's body to its size limit and to a least speed, whoever reads it.

use std::cell::Cell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use actix_web::dev::{Payload, ServiceRequest};
use actix_web::error::PayloadError;
use actix_web::http::{StatusCode, Version, header};
use actix_web::web::Bytes;
use actix_web::{HttpMessage, HttpRequest};
use futures_util::Stream;
use tokio::time::{Instant, Sleep, sleep};

use crate::{Error, Result};

/// Each byte buys the client this much more time: it must average a kilobyte a second.
const TIME_PER_BYTE: Duration = Duration::from_millis(1);

/// The limit of one body, and how reading it went.
#[derive(Debug)]
pub(crate) struct Meter {
    limit: Cell<usize>,
    declared: usize,
    read: Cell<usize>,
    too_slow: Cell<bool>,
    /// How long readers have waited for the client, and the wait that is going on with its end.
    waited: Cell<Duration>,
    waiting: Cell<Option<(Instant, Instant)>>,
}

impl Meter {
    /// Starts to meter the body, if the request has one.
    pub(crate) fn attach(
        req: &mut ServiceRequest,
        limit: usize,
        timeout: Duration,
    ) -> Option<Rc<Self>> {
        if req.version() < Version::HTTP_2 && matches!(req.parts().1, Payload::None) {
            return None;
        }
        let headers = req.headers();
        let length = headers.get(header::CONTENT_LENGTH);
        // What follows a WebSocket handshake is a conversation, not a body.
        let is_upgrade = req.head().upgrade()
            && req.method().is_safe()
            && length.is_none()
            && !headers.contains_key(header::TRANSFER_ENCODING);
        if is_upgrade {
            return None;
        }
        let declared = length.map_or(0, |value| {
            value.to_str().ok().and_then(|text| text.trim().parse().ok()).unwrap_or(usize::MAX)
        });
        let meter = Rc::new(Self {
            limit: Cell::new(limit),
            declared,
            read: Cell::new(0),
            too_slow: Cell::new(false),
            waited: Cell::default(),
            waiting: Cell::default(),
        });
        let metered = Metered {
            body: req.take_payload(),
            meter: Rc::clone(&meter),
            timeout,
            patience: timeout,
            waiting: None,
        };
        req.set_payload(Payload::Stream { payload: Box::pin(metered) });
        Some(meter)
    }

    pub(crate) fn set_limit(&self, limit: usize) {
        self.limit.set(limit);
    }

    /// How long the client has kept readers waiting so far.
    pub(crate) fn waited(&self) -> Duration {
        let current = self.waiting.get().map(|(start, end)| Instant::now().min(end) - start);
        self.waited.get() + current.unwrap_or_default()
    }

    /// The refusal that the body has earned so far, by its declared size or while it was read.
    pub(crate) fn check(&self) -> Result<()> {
        if self.too_slow.get() {
            Err(Error::new(StatusCode::REQUEST_TIMEOUT, "The request's body arrived too slowly."))
        } else if self.is_too_large() {
            let message = format!("The request's body is larger than {} bytes.", self.limit.get());
            Err(Error::new(StatusCode::PAYLOAD_TOO_LARGE, message))
        } else {
            Ok(())
        }
    }

    /// Whether a reader was cut off. It then reports its own error, which hides the cause.
    pub(crate) fn cut_off(&self) -> Option<Error> {
        (self.too_slow.get() || self.read.get() > self.limit.get()).then(|| self.check().err())?
    }

    fn is_too_large(&self) -> bool {
        self.declared.max(self.read.get()) > self.limit.get()
    }
}

struct Metered {
    body: Payload,
    meter: Rc<Meter>,
    timeout: Duration,
    /// How long the client may still keep a reader waiting.
    patience: Duration,
    waiting: Option<Pin<Box<Sleep>>>,
}

impl Stream for Metered {
    type Item = Result<Bytes, PayloadError>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = &mut *self;
        if this.meter.is_too_large() {
            this.meter.read.update(|read| read.max(this.meter.declared));
            return Poll::Ready(Some(Err(PayloadError::Overflow)));
        }
        let Poll::Ready(item) = Pin::new(&mut this.body).poll_next(cx) else {
            if this.timeout.is_zero() {
                return Poll::Pending;
            }
            let waiting = this.waiting.get_or_insert_with(|| {
                let timer = Box::pin(sleep(this.patience));
                this.meter.waiting.set(Some((Instant::now(), timer.deadline())));
                timer
            });
            ready!(waiting.as_mut().poll(cx));
            this.meter.too_slow.set(true);
            return Poll::Ready(Some(Err(PayloadError::Io(std::io::ErrorKind::TimedOut.into()))));
        };
        this.meter.waited.set(this.meter.waited());
        this.meter.waiting.set(None);
        if let Some(Ok(chunk)) = &item {
            if let Some(waiting) = this.waiting.take() {
                this.patience = waiting.deadline().saturating_duration_since(Instant::now());
            }
            let earned = TIME_PER_BYTE * u32::try_from(chunk.len()).unwrap_or(u32::MAX);
            this.patience = (this.patience + earned).min(this.timeout);
            this.meter.read.update(|read| read.saturating_add(chunk.len()));
            if this.meter.is_too_large() {
                return Poll::Ready(Some(Err(PayloadError::Overflow)));
            }
        }
        Poll::Ready(item)
    }
}

/// The kinds of body that the framework can read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Form,
    Multipart,
    Json,
}

impl Format {
    pub(crate) fn of(req: &HttpRequest) -> Option<Self> {
        match req.content_type().to_ascii_lowercase().as_str() {
            "application/x-www-form-urlencoded" => Some(Self::Form),
            "multipart/form-data" => Some(Self::Multipart),
            "application/json" => Some(Self::Json),
            other => other.ends_with("+json").then_some(Self::Json),
        }
    }
}
