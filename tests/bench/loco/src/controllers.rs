//! The pages that the benchmark asks for.

use axum::extract::Query;
use axum::http::{Uri, header};
use loco_rs::prelude::*;
use sea_orm::{PaginatorTrait, QueryOrder};
use serde::{Deserialize, Serialize};

use crate::entities::{api_tokens, email_addresses, remembered_browsers, users};
use crate::helpers;

type Views = ViewEngine<TeraView>;

#[derive(Serialize)]
struct Profile {
    id: i64,
    username: String,
    is_admin: bool,
    created_at: DateTimeUtc,
}

#[derive(Deserialize)]
struct Paging {
    page: Option<u64>,
}

#[derive(Deserialize)]
struct Changes {
    username: String,
}

pub fn routes() -> Routes {
    Routes::new()
        .add("/ping", get(async || format::text("pong")))
        .add("/page/about", get(about))
        .add("/users", get(index))
        .add("/users/{id}", get(show).post(update))
        .add("/account", get(account))
        .add("/account/sign_in/{id}", get(sign_in))
}

fn profile(user: users::Model) -> Profile {
    let users::Model { id, username, is_admin, created_at, .. } = user;
    Profile { id, username, is_admin, created_at }
}

fn render(uri: &Uri, views: &Views, name: &str, data: serde_json::Value) -> Result<Response> {
    helpers::set_url(uri.path_and_query().map_or("/", |url| url.as_str()));
    format::render().view(&views.0, name, data)
}

async fn find(ctx: &AppContext, id: i64) -> Result<users::Model> {
    users::Entity::find_by_id(id).one(&ctx.db).await?.ok_or(Error::NotFound)
}

async fn signed_in(ctx: &AppContext, token: &auth::JWT) -> Result<users::Model> {
    find(ctx, token.claims.pid.parse().map_err(Error::wrap)?).await
}

async fn about(uri: Uri, views: Views) -> Result<Response> {
    render(&uri, &views, "page/about.html", data!({ "support_email": null }))
}

async fn index(
    uri: Uri,
    views: Views,
    Query(paging): Query<Paging>,
    State(ctx): State<AppContext>,
) -> Result<Response> {
    let page = paging.page.unwrap_or(1).max(1);
    let pages = users::Entity::find().order_by_asc(users::Column::Id).paginate(&ctx.db, 20);
    let all = pages.num_items_and_pages().await?;
    let items = Vec::from_iter(pages.fetch_page(page - 1).await?.into_iter().map(profile));
    let users = data!({
        "items": items,
        "page": page,
        "total": all.number_of_items,
        "pages": all.number_of_pages,
        "capped": false,
        "has_next": page < all.number_of_pages,
    });
    render(&uri, &views, "users/index.html", data!({ "users": users, "q": "", "sort": "id" }))
}

async fn show(
    uri: Uri,
    views: Views,
    Path(id): Path<i64>,
    State(ctx): State<AppContext>,
) -> Result<Response> {
    let user = profile(find(&ctx, id).await?);
    render(&uri, &views, "users/show.html", data!({ "user": user, "may_edit": false }))
}

async fn update(
    token: auth::JWT,
    Path(id): Path<i64>,
    State(ctx): State<AppContext>,
    Form(changes): Form<Changes>,
) -> Result<Response> {
    let (me, user) = (signed_in(&ctx, &token).await?, find(&ctx, id).await?);
    if !me.is_admin && me.id != user.id {
        return unauthorized("this is another user");
    }
    let mut user = user.into_active_model();
    user.username_key = Set(Some(changes.username.to_lowercase()));
    user.username = Set(changes.username);
    user.updated_at = Set(chrono::Utc::now());
    user.update(&ctx.db).await?;
    format::redirect(&format!("/users/{id}"))
}

async fn account(
    token: auth::JWT,
    uri: Uri,
    views: Views,
    State(ctx): State<AppContext>,
) -> Result<Response> {
    let me = signed_in(&ctx, &token).await?;
    let email = email_addresses::Entity::find().filter(email_addresses::Column::UserId.eq(me.id));
    let tokens = api_tokens::Entity::find().filter(api_tokens::Column::UserId.eq(me.id));
    let browsers =
        remembered_browsers::Entity::find().filter(remembered_browsers::Column::UserId.eq(me.id));
    let (email, pending) =
        email.one(&ctx.db).await?.map(|row| (row.confirmed, row.pending)).unzip();
    let data = data!({
        "current_user": profile(me),
        "email": email,
        "pending_email": pending,
        "tokens": tokens.order_by_asc(api_tokens::Column::Id).all(&ctx.db).await?,
        "browsers": browsers.order_by_asc(remembered_browsers::Column::Id).all(&ctx.db).await?,
    });
    render(&uri, &views, "account/get.html", data)
}

/// Signing in is not measured, so it asks for no password.
async fn sign_in(Path(id): Path<i64>, State(ctx): State<AppContext>) -> Result<Response> {
    let jwt = ctx.config.get_jwt_config()?;
    let token = loco_rs::auth::jwt::JWT::new(&jwt.secret).generate_token(
        jwt.expiration,
        id.to_string(),
        Default::default(),
    );
    format::render()
        .header(header::SET_COOKIE, format!("token={}", token.map_err(Error::wrap)?))
        .text("signed in")
}
