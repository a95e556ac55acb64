//! Remembers the signed-in user in the session.

use models::User;
use serde::{Deserialize, Serialize};
use skep::prelude::*;

use super::CurrentUser;
use crate::profile::Profile;

const KEY: &str = "signed_in";

#[derive(Serialize, Deserialize)]
struct SignedIn {
    user_id: i64,
    /// A new password gives the user a new epoch, which ends the sessions that hold the old one.
    epoch: i64,
}

pub(crate) fn sign_in(req: &Request, user: &User) -> Result<()> {
    let session = Session::of(req)?;
    // A new id and a new token, because someone else may have planted the old ones.
    session.renew();
    req.rotate_xsrf();
    session.set(KEY, SignedIn { user_id: user.id, epoch: user.session_epoch })
}

pub(crate) fn sign_out(req: &Request) -> Result<()> {
    Session::of(req)?.destroy();
    req.rotate_xsrf();
    Ok(())
}

/// Middleware that finds the session's user, for `CurrentUser` and the views' `current_user`.
pub async fn load_user(req: Request, next: Next) -> Result<Response> {
    if let Some(session) = req.get::<Session>()
        && let Some(SignedIn { user_id, epoch }) = session.get(KEY)?
    {
        match User::find(req.site().db(), user_id).await? {
            Some(user) if user.session_epoch == epoch => {
                req.share("current_user", Profile::from(user.clone()))?;
                req.insert(CurrentUser(user));
            }
            _ => session.remove(KEY),
        }
    }
    Ok(next.run(req).await)
}

/// Middleware that keeps a whole group for signed-in users.
pub async fn require_login(mut req: Request, next: Next) -> Result<Response> {
    CurrentUser::extract(&mut req).await?;
    Ok(next.run(req).await)
}

/// What an action that takes `CurrentUser` answers to anyone else.
pub(super) fn ask_for_credentials(req: &Request) -> Error {
    if req.wants_json() {
        return super::token::refusal("Sign in first, or for the API send a token.");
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
