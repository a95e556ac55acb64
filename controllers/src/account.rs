//! The signed-in user's own page.

use chrono::{DateTime, Utc};
use models::{ApiToken, EmailAddress, RememberedBrowser, User};
use serde::{Deserialize, Serialize};
use skep::prelude::*;
use validator::Validate;

use crate::auth::{self, CurrentUser};
use crate::{api_tokens, hash_password};

#[derive(Deserialize, Validate)]
#[expect(missing_debug_implementations)]
pub struct PasswordForm {
    #[validate(length(min = 1, max = 256))]
    current_password: String,
    #[validate(custom(function = "models::password::validate"))]
    password: String,
    #[validate(must_match(other = "password", message = "The two passwords differ."))]
    password_confirmation: String,
}

#[derive(Serialize)]
struct ListedToken {
    id: i64,
    name: String,
    created_at: DateTime<Utc>,
}

#[derive(Debug)]
pub struct AccountController;

#[controller]
impl AccountController {
    pub async fn get(&self, me: CurrentUser, req: &Request) -> Result<View> {
        Ok(page(req, &me).await?.with("new_token", api_tokens::take_new(req, &me)))
    }

    pub async fn post_password(
        &self,
        me: CurrentUser,
        input: Input<PasswordForm>,
        site: Site,
        req: &Request,
    ) -> Result<Redirect> {
        let form = input.or_show(page(req, &me).await?)?;
        if !auth::confirm_password(req, &me, &form.current_password).await? {
            return Err(form.reject("current_password", "This is not your current password."));
        }
        let hash = hash_password(&site, &form.password).await?;
        let mut user = User::clone(&me);
        user.change_password(site.db(), hash).await?;
        // That ended every session of this user, so this one starts anew.
        auth::sign_in(req, &user, auth::remembered_browser(req).is_some()).await?;
        Ok(Redirect::to_route("account.get").success("Your password is changed."))
    }

    pub async fn delete_browsers_by(&self, id: i64, me: CurrentUser, db: Db) -> Result<Redirect> {
        RememberedBrowser::one_of(me.id, id).one(&db).await?.delete(&db).await?;
        Ok(Redirect::to_route("account.get").success("That browser is signed out."))
    }

    pub async fn delete_sessions(
        &self,
        me: CurrentUser,
        db: Db,
        req: &Request,
    ) -> Result<Redirect> {
        let mut user = User::clone(&me);
        user.end_sessions(&db).await?;
        auth::note_browser(req, &user)?;
        auth::sign_out(req).await?;
        Ok(Redirect::to_route("login.get").success("You are signed out everywhere."))
    }
}

pub(crate) async fn page(req: &Request, me: &User) -> Result<View> {
    let db = req.site().db();
    let email = EmailAddress::of(db, me).await?;
    let tokens = ApiToken::of(me).order_by(ApiToken::ID).all(db).await?.into_iter();
    let tokens =
        tokens.map(|ApiToken { id, name, created_at, .. }| ListedToken { id, name, created_at });
    Ok(View::new("account/get.html")
        .with("email", email.confirmed)
        .with("pending_email", email.pending)
        .with("tokens", Vec::from_iter(tokens))
        .with("browsers", RememberedBrowser::list(db, me).await?)
        .with("this_browser", auth::remembered_browser(req)))
}
