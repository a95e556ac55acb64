//! What the pages and the API both accept about users.

use std::time::Duration;

use models::{User, UserOrder};
use serde::{Deserialize, Serialize};
use skep::orm;
use skep::prelude::*;
use utoipa::openapi::{Object, Type};
use utoipa::{IntoParams, ToSchema};
use validator::Validate;

use crate::Settings;
use crate::profile::Profile;

const PER_PAGE: u64 = 20;
const SIGNUPS_PER_HOUR: u32 = 30;

#[derive(Debug, Deserialize, Validate, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UserSearch {
    /// Part of a name, in any letter case.
    #[serde(default)]
    #[param(pattern = r"^[^\x00]*$")]
    pub(crate) q: String,
    /// By id or username, with a minus first for descending.
    #[param(value_type = Option<String>, nullable = false, pattern = "^(-?(id|username))?$")]
    pub(crate) sort: Option<UserOrder>,
    /// 20 users a page; the first is 1.
    #[param(nullable = false, maximum = 4_294_967_295_u32)]
    page: Option<u32>,
}

impl UserSearch {
    pub(crate) async fn run(&self, db: &Db) -> Result<Page<Profile>> {
        let (order, page) = (self.sort.unwrap_or_default(), self.page.unwrap_or(1));
        Ok(User::search(db, &self.q, order, page.into(), PER_PAGE).await?.map(Profile::from))
    }
}

/// What can be changed about a user.
#[derive(Debug, Deserialize, Serialize, Validate, ToSchema)]
pub struct UserChanges {
    #[validate(custom(function = "models::username::validate"))]
    #[schema(schema_with = username_schema)]
    pub(crate) username: String,
}

/// `username::validate`, as nearly as a pattern can say it.
pub(crate) fn username_schema() -> Object {
    let (space, control) = (r"\t-\r \x85\xa0", r"\x00-\x1f\x7f-\x9f");
    let pattern = format!("^[{space}]*[^{space}{control}][^{control}]{{0,29}}[{space}]*$");
    let text = Object::builder().schema_type(Type::String).pattern(Some(pattern));
    text.description(Some("1 to 30 characters once it is trimmed, unique whatever their case."))
        .build()
}

/// Gives 429 if this client has made too many accounts.
pub(crate) async fn count_sign_up(req: &Request) -> Result<()> {
    let most = req.site().service::<Settings>()?.signups_per_hour.unwrap_or(SIGNUPS_PER_HOUR);
    let limit = RateLimit::new("sign_up", most, Duration::from_hours(1));
    limit.hit(req.site().cache(), &req.client_key()).await
}

/// The unique index decides whether a name is free, so two requests cannot both take it.
pub(crate) fn or_name_taken<T, F>(saved: orm::Result<T>, form: &Valid<F>) -> Result<T> {
    saved.map_err(|error| match error {
        _ if User::is_name_taken(&error) => form.reject("username", "This name is taken."),
        other => other.into(),
    })
}
