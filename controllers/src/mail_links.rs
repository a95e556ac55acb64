//! The links that the account mails carry.

use std::time::Duration;

use models::Mailbox;
use serde::{Deserialize, Serialize};
use skep::Token;
use skep::prelude::*;

pub(crate) const CONFIRMATION: Token<Mailbox> =
    Token::new("confirm_email", Duration::from_hours(24));
pub(crate) const PASSWORD_RESET: Token<Mailbox> =
    Token::new("reset_password", Duration::from_hours(2));

/// The token is in the query, which is never logged. Opening a link only shows a form with the
/// token in it, because mail scanners open links too.
#[derive(Deserialize, Serialize, validator::Validate)]
#[expect(missing_debug_implementations)]
pub struct Link {
    pub(crate) token: String,
}

pub(crate) fn has_ended() -> Error {
    Error::new(
        StatusCode::UNPROCESSABLE_ENTITY,
        "This link has expired or was used. Ask for a new one.",
    )
}
