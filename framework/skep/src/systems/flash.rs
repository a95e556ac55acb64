//! Messages that show once, carried to the next page in a signed cookie.

use std::cell::{Cell, RefCell};

use actix_web::{HttpRequest, HttpResponse};
use serde::Serialize;

use crate::Site;
use crate::base::config::Config;
use crate::base::cookie::{SignedCookie, mark_private};
use crate::base::keys::Keys;
use crate::base::request;

const MAX_TEXT_BYTES: usize = 1000;
/// With its signature, base64, name and attributes, the cookie stays under the browsers' 4 KB.
const MAX_COOKIE_CONTENT: usize = 2700;
/// No UTF-8 text contains this byte, so texts need no escaping.
const SEPARATOR: u8 = 0xFF;

/// The kind of a flash message. Views see its name in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Level {
    /// What the visitor asked for is done.
    Success,
    /// Something worth knowing.
    Notice,
    /// Something that needs attention.
    Warning,
    /// What the visitor asked for failed.
    Error,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Message {
    pub(crate) level: Level,
    pub(crate) text: String,
}

/// Reads and writes the messages of one site.
#[derive(Debug, Clone)]
pub(crate) struct Flashes {
    cookie: SignedCookie,
}

/// What one request did with its messages.
#[derive(Debug, Default, Clone)]
pub(crate) struct State {
    pushed: RefCell<Vec<Message>>,
    cookie_shown: Cell<bool>,
    was_asked_for: Cell<bool>,
}

impl State {
    /// Goes back to an earlier copy, as if the page that was rendered since had not been.
    pub(crate) fn restore(&self, earlier: &Self) {
        self.pushed.swap(&earlier.pushed.clone());
        self.cookie_shown.set(earlier.cookie_shown.get());
    }

    pub(crate) fn is_waiting(&self) -> bool {
        !self.pushed.borrow().is_empty()
    }

    /// Drops the messages that this request has queued.
    pub(crate) fn withdraw(&self) {
        self.pushed.take();
    }
}

impl Flashes {
    pub(crate) fn new(config: &Config, keys: &Keys) -> Self {
        Self { cookie: SignedCookie::new(config, keys, "flash") }
    }

    /// Whether a page would show a message.
    pub(crate) fn has_any(&self, request: &HttpRequest, state: &State) -> bool {
        state.is_waiting() || self.cookie.read(request).is_some()
    }

    /// Queues a message for the first page that shows messages, which may be this one.
    pub(crate) fn push(&self, state: &State, level: Level, mut text: String) {
        if text.len() > MAX_TEXT_BYTES {
            text.truncate(text.floor_char_boundary(MAX_TEXT_BYTES - '…'.len_utf8()));
            text.push('…');
        }
        state.pushed.borrow_mut().push(Message { level, text });
    }

    /// The waiting messages, oldest first. They will not be shown again.
    pub(crate) fn take(&self, request: &HttpRequest, state: &State) -> Vec<Message> {
        let mut messages = Vec::new();
        state.was_asked_for.set(true);
        if !state.cookie_shown.get()
            && let Some(content) = self.cookie.read(request)
        {
            state.cookie_shown.set(true);
            messages = decode(&content);
        }
        messages.append(&mut state.pushed.borrow_mut());
        messages
    }

    /// Stores the messages that still wait, or clears the cookie once they were shown.
    pub(crate) fn finish(&self, request: &HttpRequest, state: &State, response: &mut HttpResponse) {
        if !state.pushed.borrow().is_empty() {
            self.cookie.set(response, &encode(&self.take(request, state)));
        } else if state.cookie_shown.get() {
            self.cookie.clear(response);
        } else if !state.was_asked_for.get() {
            return;
        }
        mark_private(response);
    }
}

/// Writes the newest messages that fit.
fn encode(messages: &[Message]) -> Vec<u8> {
    let mut size = 0;
    let too_old = messages.iter().rposition(|message| {
        size += message.text.len() + 2;
        size > MAX_COOKIE_CONTENT
    });
    let mut content = Vec::new();
    for message in &messages[too_old.map_or(0, |index| index + 1)..] {
        content.push(message.level as u8);
        content.extend(message.text.as_bytes());
        content.push(SEPARATOR);
    }
    content
}

fn decode(content: &[u8]) -> Vec<Message> {
    let levels = [Level::Success, Level::Notice, Level::Warning, Level::Error];
    let message = |part: &[u8]| {
        let (&code, text) = part.split_first()?;
        let level = levels.into_iter().find(|&level| level as u8 == code)?;
        Some(Message { level, text: String::from_utf8_lossy(text).into_owned() })
    };
    content.split(|&byte| byte == SEPARATOR).filter_map(message).collect()
}

impl Site {
    pub(crate) fn flashes(&self) -> &Flashes {
        self.system()
    }
}

impl request::State {
    pub(crate) fn flash(&self) -> &State {
        self.attached()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn message() -> impl Strategy<Value = Message> {
        let levels = &[Level::Success, Level::Notice, Level::Warning, Level::Error];
        (prop::sample::select(levels), "(?s).{0,200}")
            .prop_map(|(level, text)| Message { level, text })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_newest_messages_come_back_unchanged(all in prop::collection::vec(message(), 1..20)) {
            let content = encode(&all);
            let kept = decode(&content);
            prop_assert!(content.len() <= MAX_COOKIE_CONTENT);
            prop_assert!(kept.len() >= all.len().min(3) && all.ends_with(&kept));
        }
    }
}
