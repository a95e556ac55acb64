//! `/api/v1/users`. Each action's name is its route: `get_by` is `GET /:id`.

use models::{Role, User};
use serde::{Deserialize, Serialize};
use skep::orm;
use skep::prelude::*;
use utoipa::{OpenApi, ToSchema};
use validator::Validate;

use crate::auth::CurrentUser;
use crate::hash_password;
use crate::profile::Profile;
use crate::user_input::{UserChanges, UserSearch, count_sign_up, or_name_taken, username_schema};

/// A new user, who is never an admin.
#[derive(Deserialize, Validate, ToSchema)]
#[expect(missing_debug_implementations)]
pub struct NewUser {
    #[validate(custom(function = "models::username::validate"))]
    #[schema(schema_with = username_schema)]
    username: String,
    /// 8 to 256 characters.
    #[validate(custom(function = "models::password::validate"))]
    #[schema(min_length = 8, max_length = 256, pattern = r"^[^\x00]*$", format = Password)]
    password: String,
}

/// One page of users.
#[derive(Debug, Serialize, ToSchema)]
pub struct UserList {
    items: Vec<Profile>,
    total: u64,
    /// True when counting stopped at the total, and there are more.
    total_is_capped: bool,
    page: u64,
    has_next: bool,
}

#[derive(OpenApi)]
#[openapi(paths(get, get_by, post, put_by, patch_by, delete_by))]
pub(super) struct Description;

#[derive(Debug)]
pub struct UsersController;

#[controller(name = "api_users")]
impl UsersController {
    /// Lists the users.
    #[utoipa::path(
        get, path = "/users",
        params(UserSearch),
        responses((status = 200, description = "One page.", body = UserList))
    )]
    pub async fn get(&self, search: Valid<UserSearch>, db: Db) -> Result<Json<UserList>> {
        let Page { items, total, capped, page, has_next, .. } = search.run(&db).await?;
        Ok(Json(UserList { items, total, total_is_capped: capped, page, has_next }))
    }

    /// Shows one user.
    #[utoipa::path(
        get, path = "/users/{id}",
        params(("id" = i64, Path, minimum = 1)),
        responses((status = 200, description = "The user.", body = Profile))
    )]
    pub async fn get_by(&self, id: i64, db: Db) -> Result<Json<Profile>> {
        Ok(Json(User::find(&db, id).await?.or_not_found()?.into()))
    }

    /// Creates a user.
    #[utoipa::path(
        post, path = "/users",
        request_body = NewUser, security(("token" = [])),
        responses(
            (status = 201, description = "The new user.", body = Profile),
            (status = 429, description = "A member has made too many users in this hour.")
        )
    )]
    pub async fn post(
        &self,
        me: CurrentUser,
        new: Valid<NewUser>,
        req: &Request,
    ) -> Result<Response> {
        if !me.is_admin {
            count_sign_up(req).await?;
        }
        let site = req.site();
        let hash = hash_password(site, &new.password).await?;
        let user =
            or_conflict(User::create(site.db(), &new.username, hash, Role::Member).await, &new)?;
        let location = site.url_for("api_users.get_by", &[("id", &user.id)])?;
        Ok(Response::Created()
            .insert_header((header::LOCATION, location))
            .json(Profile::from(user)))
    }

    /// Changes a user: oneself, or anyone for an admin.
    #[utoipa::path(
        put, path = "/users/{id}",
        params(("id" = i64, Path, minimum = 1)),
        request_body = UserChanges, security(("token" = [])),
        responses((status = 200, description = "The changed user.", body = Profile))
    )]
    pub async fn put_by(
        &self,
        id: i64,
        me: CurrentUser,
        input: Input<UserChanges>,
        db: Db,
    ) -> Result<Json<Profile>> {
        let mut user = me.managed_user(&db, id).await?;
        let changes = input.valid()?;
        or_conflict(user.rename(&db, &changes.username).await, &changes)?;
        Ok(Json(user.into()))
    }

    /// The same as PUT, while a user has one field to change.
    #[utoipa::path(
        patch, path = "/users/{id}",
        params(("id" = i64, Path, minimum = 1)),
        request_body = UserChanges, security(("token" = [])),
        responses((status = 200, description = "The changed user.", body = Profile))
    )]
    pub async fn patch_by(
        &self,
        id: i64,
        me: CurrentUser,
        input: Input<UserChanges>,
        db: Db,
    ) -> Result<Json<Profile>> {
        self.put_by(id, me, input, db).await
    }

    /// Deletes a user: oneself, or anyone for an admin.
    #[utoipa::path(
        delete, path = "/users/{id}",
        params(("id" = i64, Path, minimum = 1)), security(("token" = [])),
        responses((status = 204, description = "The user is deleted."))
    )]
    pub async fn delete_by(&self, id: i64, me: CurrentUser, db: Db) -> Result<Response> {
        me.managed_user(&db, id).await?.delete(&db).await?;
        Ok(Response::NoContent().finish())
    }
}

/// The request itself is valid, so a taken name is 409 here, where a form comes back with 422.
fn or_conflict<T, F>(saved: orm::Result<T>, input: &Valid<F>) -> Result<T> {
    or_name_taken(saved, input).map_err(|error| match error.status() {
        StatusCode::UNPROCESSABLE_ENTITY => error.with_status(StatusCode::CONFLICT),
        _ => error,
    })
}
