//! Recognises a browser that a user has signed in with before.

use std::time::Duration;

use models::User;
use serde::{Deserialize, Serialize};
use skep::PrivateCookie;
use skep::prelude::*;

/// It opens nothing, and stays after signing out.
const KNOWN: PrivateCookie<Vec<Known>> =
    PrivateCookie::new("browser", Duration::from_hours(365 * 24));
const MOST_USERS: usize = 5;

#[derive(Serialize, Deserialize)]
struct Known {
    user_id: i64,
    epoch: i64,
    /// Of the request that signed in, which tells this browser from the user's others.
    request: String,
}

/// Gives this browser sign-in tries of its own for the user.
pub(crate) fn note_browser(req: &Request, user: &User) -> Result<()> {
    let own = Known { user_id: user.id, epoch: user.session_epoch, request: req.id().to_owned() };
    let others = KNOWN.get(req).into_iter().flatten().filter(|known| known.user_id != user.id);
    KNOWN.set(req, &[own].into_iter().chain(others).take(MOST_USERS).collect())
}

/// The name under which this browser's tries are counted, if it has any of its own for the user.
pub(super) async fn tries_key(req: &Request, user: &User, limit: RateLimit) -> Option<String> {
    let known = KNOWN.get(req)?.into_iter().find(|known| known.user_id == user.id)?;
    if known.epoch == user.session_epoch {
        return Some(format!("{} {}", user.id, known.request));
    }
    // Whoever had an earlier password may have collected many cookies, so those share their tries.
    // When these are used up, such a browser counts as a new one.
    let shared = format!("{} earlier", user.id);
    limit.check(req.site().cache(), &shared).await.ok().map(|()| shared)
}

/// Such as "Firefox on Linux". Most browsers also name those that come later in these lists.
pub(super) fn name(req: &Request) -> String {
    let agent = req.headers().get(header::USER_AGENT).and_then(|agent| agent.to_str().ok());
    let first = |names: &[&'static str]| {
        names.iter().copied().find(|name| agent.is_some_and(|agent| agent.contains(name)))
    };
    let browser = first(&["Firefox", "Edg", "Chrome", "Safari"]).unwrap_or("A browser");
    let browser = browser.replace("Edg", "Edge");
    match first(&["Android", "iPhone", "iPad", "Windows", "Mac", "Linux"]) {
        Some(system) => format!("{browser} on {system}"),
        None => browser,
    }
}
