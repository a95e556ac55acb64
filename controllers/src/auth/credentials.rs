//! Checks a username and a password, and slows down whoever is guessing.

use std::time::Duration;

use models::{User, username};
use skep::password::Verdict;
use skep::prelude::*;

use super::browser;
use crate::hash_password;

const WINDOW: Duration = Duration::from_mins(15);
const BY_ACCOUNT: RateLimit = RateLimit::new("failed_sign_in_account", 10, WINDOW);
const BY_BROWSER: RateLimit = RateLimit::new("failed_sign_in_browser", 10, WINDOW);
const BY_USER: RateLimit = RateLimit::new("failed_confirmation", 10, WINDOW);
const BY_ADDRESS: RateLimit = RateLimit::new("failed_sign_in_address", 50, WINDOW);

/// The user, if the password is theirs; 429 after too many failures.
///
/// An unknown name is hashed, counted and answered just as a wrong password is.
pub(crate) async fn authenticate(
    req: &Request,
    name: &str,
    password: &str,
) -> Result<Option<User>> {
    let (db, cache, passwords) = (req.site().db(), req.site().cache(), req.site().passwords());
    let user = models::adoption::find_by_name(db, name).await?;
    // Strangers cannot use up the tries of a browser that this user has signed in with.
    let browser = match &user {
        Some(user) => browser::tries_key(req, user, BY_BROWSER).await,
        None => None,
    };
    let limits = match browser {
        Some(browser) => vec![(BY_BROWSER, browser)],
        None => vec![(BY_ADDRESS, req.client_key()), (BY_ACCOUNT, username::key(name))],
    };
    let check_limits = async || {
        for (limit, key) in &limits {
            limit.check(cache, key).await?;
        }
        Ok::<(), Error>(())
    };

    check_limits().await?;
    let verdict =
        passwords.verify(password, user.as_ref().map(|user| user.password.expose())).await?;
    let Some(user) = user.filter(|_| verdict != Verdict::Wrong) else {
        for (limit, key) in &limits {
            limit.hit(cache, key).await?;
        }
        return Ok(None);
    };
    // Guesses sent all at once pass the first check together. This one sees their failures.
    check_limits().await?;
    // The address keeps its count, or signing in to one's own account would buy more guesses.
    if let Some((own, key)) = limits.last() {
        own.reset(cache, key).await?;
    }

    // The old hash still works, and the next sign-in tries again.
    if verdict == Verdict::RightButOutdated
        && let Err(error) = upgrade_hash(req.site(), &user, password).await
    {
        tracing::warn!(user = user.id, "cannot store a better password hash: {error}");
    }
    Ok(Some(user))
}

async fn upgrade_hash(site: &Site, user: &User, password: &str) -> Result<(), BoxError> {
    let hash = hash_password(site, password).await?;
    Ok(user.upgrade_hash(site.db(), hash).await?)
}

/// Asks a signed-in user again. It has its own limit, so that strangers cannot use up the tries.
pub(crate) async fn confirm_password(req: &Request, user: &User, password: &str) -> Result<bool> {
    let (site, key) = (req.site(), user.id.to_string());
    BY_USER.hit(site.cache(), &key).await?;
    if site.passwords().verify(password, Some(user.password.expose())).await? == Verdict::Wrong {
        return Ok(false);
    }
    BY_USER.reset(site.cache(), &key).await.map(|()| true)
}
