//! Making and revoking the signed-in user's API tokens. The account page lists them.

use std::time::Duration;

use models::ApiToken;
use serde::Deserialize;
use skep::PrivateCookie;
use skep::prelude::*;
use validator::Validate;

use crate::account;
use crate::auth::CurrentUser;

const MOST_TOKENS: u64 = 50;
/// Carries a user's id and new token to the next page, without the site storing the token.
const NEW_TOKEN: PrivateCookie<(i64, String)> =
    PrivateCookie::new("new_token", Duration::from_mins(1));

#[derive(Debug, Deserialize, Validate)]
pub struct TokenForm {
    #[validate(length(min = 1, max = 100))]
    name: String,
}

#[derive(Debug)]
pub struct ApiTokensController;

#[controller]
impl ApiTokensController {
    pub async fn post(
        &self,
        me: CurrentUser,
        input: Input<TokenForm>,
        db: Db,
        req: &Request,
    ) -> Result<Redirect> {
        let form = input.or_show(account::page(req, &me).await?)?;
        if form.name.trim().is_empty() {
            return Err(form.reject("name", "This field is required."));
        }
        let transaction = me.lock(&db).await?;
        if ApiToken::of(&me).count(&transaction).await? >= MOST_TOKENS {
            return Err(form.reject(
                "name",
                t!("You have {most} tokens. Revoke one first.", most = MOST_TOKENS),
            ));
        }
        let token = ApiToken::issue_named(&transaction, &me, form.name.trim()).await?;
        transaction.commit().await?;
        NEW_TOKEN.set(req, &(me.id, token))?;
        Ok(Redirect::to_route("account.get"))
    }

    pub async fn delete_by(&self, id: i64, me: CurrentUser, db: Db) -> Result<Redirect> {
        ApiToken::of(&me).filter(ApiToken::ID.eq(id)).one(&db).await?.delete(&db).await?;
        Ok(Redirect::to_route("account.get").success("The token is revoked."))
    }
}

/// The token that this user has just made. It is given out once.
pub(crate) fn take_new(req: &Request, me: &CurrentUser) -> Option<String> {
    let (user_id, token) = NEW_TOKEN.get(req)?;
    NEW_TOKEN.remove(req);
    (user_id == me.id).then_some(token)
}
