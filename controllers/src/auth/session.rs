//! Remembers the signed-in user in the session, and on request in a cookie that outlives it.

use models::{RememberedBrowser, User};
use serde::{Deserialize, Serialize};
use skep::PrivateCookie;
use skep::prelude::*;

use super::{CurrentUser, browser};
use crate::profile::Profile;

const KEY: &str = "signed_in";
const REMEMBERED: PrivateCookie<SignedIn> =
    PrivateCookie::new("remember", RememberedBrowser::LIFETIME);

#[derive(Serialize, Deserialize)]
struct SignedIn {
    user_id: i64,
    /// A new password gives the user a new epoch, which ends the sessions that hold the old one.
    epoch: i64,
    /// With "Remember me", the row whose removal ends this.
    browser: Option<i64>,
}

impl SignedIn {
    /// The user, unless this has ended.
    async fn user(&self, db: &Db) -> Result<Option<User>> {
        if let Some(id) = self.browser
            && !RememberedBrowser::one_of(self.user_id, id).exists(db).await?
        {
            return Ok(None);
        }
        Ok(User::find_in_epoch(db, self.user_id, self.epoch).await?)
    }
}

pub(crate) async fn sign_in(req: &Request, user: &User, remember: bool) -> Result<()> {
    let session = Session::of(req)?;
    let mut signed_in = SignedIn { user_id: user.id, epoch: user.session_epoch, browser: None };
    forget_browser(req).await?;
    if remember {
        signed_in.browser =
            Some(RememberedBrowser::add(req.site().db(), user, browser::name(req)).await?.id);
        REMEMBERED.set(req, &signed_in)?;
    }
    browser::note_browser(req, user)?;
    // A new id and a new token, because someone else may have planted the old ones.
    session.renew();
    req.rotate_xsrf();
    session.set(KEY, signed_in)
}

pub(crate) async fn sign_out(req: &Request) -> Result<()> {
    forget_browser(req).await?;
    Session::of(req)?.destroy();
    req.rotate_xsrf();
    Ok(())
}

/// The id of this browser's row, if it has the cookie of "Remember me".
pub(crate) fn remembered_browser(req: &Request) -> Option<i64> {
    REMEMBERED.get(req)?.browser
}

async fn forget_browser(req: &Request) -> Result<()> {
    if let Some(SignedIn { user_id, browser: Some(id), .. }) = REMEMBERED.get(req) {
        RememberedBrowser::one_of(user_id, id).delete(req.site().db()).await?;
        REMEMBERED.remove(req);
    }
    Ok(())
}

/// Middleware that finds the session's user, for `CurrentUser` and the views' `current_user`.
pub async fn load_user(req: Request, next: Next) -> Result<Response> {
    if let Some(session) = req.get::<Session>()
        && let Some(user) = find_user(&req, &session).await?
    {
        req.share("current_user", Profile::from(user.clone()))?;
        req.insert(CurrentUser(user));
    }
    Ok(next.run(req).await)
}

async fn find_user(req: &Request, session: &Session) -> Result<Option<User>> {
    if let Some(signed_in) = session.get::<SignedIn>(KEY)? {
        match signed_in.user(req.site().db()).await? {
            Some(user) => return Ok(Some(user)),
            None => session.remove(KEY),
        }
    }
    let Some(signed_in) = REMEMBERED.get(req) else { return Ok(None) };
    let user = signed_in.user(req.site().db()).await?;
    if user.is_some() {
        session.renew();
        session.set(KEY, signed_in)?;
    } else {
        REMEMBERED.remove(req);
    }
    Ok(user)
}

/// Middleware that keeps a whole group for signed-in users.
pub async fn require_login(mut req: Request, next: Next) -> Result<Response> {
    CurrentUser::extract(&mut req).await?;
    Ok(next.run(req).await)
}

/// What an action that takes `CurrentUser` answers to anyone else.
pub(super) fn ask_for_credentials(req: &Request) -> Error {
    if req.wants_json() {
        return super::token::refusal(t!("Sign in first, or for the API send a token."));
    }
    let login = Redirect::to_route("login.get").notice("Sign in to go on.");
    // A redirect can lead back to a page, but it cannot send a form again.
    if req.method().is_safe() { login.with("next", req.path_and_query()) } else { login }.into()
}

/// A filter that keeps what a signed-in user sees out of every cache, the browser's too.
pub async fn never_cache_private_pages(
    req: &Request,
    _: Params,
    response: &mut Response,
) -> Result<()> {
    if CurrentUser::of(req).is_some() {
        response
            .headers_mut()
            .insert(header::CACHE_CONTROL, header::HeaderValue::from_static("no-store"));
    }
    Ok(())
}
