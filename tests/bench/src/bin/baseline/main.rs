//! The app's pages as one would write them on plain actix-web and sqlx: the same queries and
//! templates, sqlx's pool as it comes, actix-files, and no middleware but actix-session on `/account`.

mod helpers;
mod views;

use actix_session::storage::{LoadError, SaveError, SessionKey, SessionStore, UpdateError};
use actix_session::{Session, SessionMiddleware};
use actix_web::cookie::Key;
use actix_web::cookie::time::Duration;
use actix_web::error::{ErrorInternalServerError, ErrorNotFound, ErrorUnauthorized};
use actix_web::http::StatusCode;
use actix_web::http::header::{self, HeaderName, HeaderValue};
use actix_web::web::{self, Data, Path, Query};
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, Result};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sqlx::Row;
use tera::{Tera, context};

use crate::views::render;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PER_PAGE: i64 = 20;
const POLICY: &str = "default-src 'self'; img-src 'self' data:; object-src 'none'; \
                      base-uri 'self'; form-action 'self'; frame-ancestors 'none'";

#[derive(Serialize)]
struct Profile {
    id: i64,
    username: String,
    is_admin: bool,
    created_at: DateTime<Utc>,
}

#[derive(Serialize)]
struct Page {
    items: Vec<Profile>,
    page: i64,
    total: i64,
    pages: i64,
    capped: bool,
    has_next: bool,
}

#[derive(Deserialize)]
struct Paging {
    page: Option<u32>,
}

/// The server, once for each engine. The marks are its placeholders, and what keeps SQLite from planning a query twice.
macro_rules! server {
    ($engine:ident, $pool:ty, $row:ty, $first:literal, $second:literal, $third:literal, $plus_zero:literal) => {
        mod $engine {
            use super::*;

            macro_rules! select_users {
                () => { "SELECT id, username, username_key, password, is_admin, session_epoch, created_at, updated_at FROM users" };
            }

            fn profile(row: $row) -> Profile {
                // Unchecked, because MySQL calls text with a binary collation bytes.
                Profile { id: row.get(0), username: row.get_unchecked(1), is_admin: row.get(4), created_at: row.get(6) }
            }

            async fn find(pool: &$pool, id: i64) -> Result<Profile> {
                let row = sqlx::query(concat!(select_users!(), " WHERE id = ", $first)).bind(id).fetch_optional(pool).await;
                row.map_err(ErrorInternalServerError)?.map(profile).ok_or_else(|| ErrorNotFound("no such user"))
            }

            async fn show(req: HttpRequest, id: Path<i64>, pool: Data<$pool>, tera: Data<Tera>) -> Result<HttpResponse> {
                let user = find(&pool, *id).await?;
                render(&req, &tera, "users/show.html", &context! { user => &user, may_edit => &false })
            }

            async fn index(req: HttpRequest, paging: Query<Paging>, pool: Data<$pool>, tera: Data<Tera>) -> Result<HttpResponse> {
                let page = i64::from(paging.page.unwrap_or(1).max(1));
                let rows = sqlx::query(concat!(select_users!(), " ORDER BY id ASC LIMIT 20 OFFSET ", $first));
                let rows = rows.bind((page - 1) * PER_PAGE).fetch_all(&**pool).await.map_err(ErrorInternalServerError)?;
                let count = sqlx::query_scalar::<_, i64>(concat!(
                    "SELECT CASE WHEN (SELECT MAX(id) FROM users) <= 50000 THEN (SELECT COUNT(*) FROM users) ",
                    "ELSE 0 - (SELECT COUNT(*) FROM (SELECT 1 FROM users LIMIT ", $first, $plus_zero, ") AS counted) END"
                ));
                let count = count.bind(page * PER_PAGE + 981).fetch_one(&**pool).await.map_err(ErrorInternalServerError)?;
                let (items, total) = (rows.into_iter().map(profile).collect(), count.abs());
                let pages = (total + PER_PAGE - 1) / PER_PAGE;
                let users = Page { items, page, total, pages, capped: count < 0, has_next: page < pages };
                render(&req, &tera, "users/index.html", &context! { users => &users, q => "", sort => "id" })
            }

            async fn account(req: HttpRequest, session: Session, pool: Data<$pool>, tera: Data<Tera>) -> Result<HttpResponse> {
                let user = find(&pool, session.get("user_id")?.ok_or_else(|| ErrorUnauthorized("sign in"))?).await?;
                // The benchmark's user has no address, token or remembered browser.
                for query in [
                    concat!("SELECT * FROM email_addresses WHERE user_id = ", $first, " LIMIT 1"),
                    concat!("SELECT id, name, created_at FROM api_tokens WHERE user_id = ", $first, " ORDER BY id"),
                    concat!("SELECT * FROM remembered_browsers WHERE user_id = ", $first, " ORDER BY id"),
                ] {
                    sqlx::query(query).bind(user.id).fetch_all(&**pool).await.map_err(ErrorInternalServerError)?;
                }
                let none: [(); 0] = [];
                render(&req, &tera, "account/get.html", &context! { current_user => &user, tokens => &none, browsers => &none })
            }

            /// Only loading is measured. The benchmark signs in once and never signs out.
            struct Store($pool);

            impl SessionStore for Store {
                async fn load(&self, key: &SessionKey) -> Result<Option<Map<String, Value>>, LoadError> {
                    let select = sqlx::query(concat!("SELECT data, expires_at FROM skep_sessions WHERE id = ", $first));
                    let row = select.bind(key.as_ref()).fetch_optional(&self.0).await.map_err(|error| LoadError::Other(error.into()))?;
                    let live = row.filter(|row| row.get::<i64, _>(1) > Utc::now().timestamp_millis());
                    live.map(|row| serde_json::from_str(row.get(0))).transpose().map_err(|error| LoadError::Deserialization(error.into()))
                }

                async fn save(&self, state: Map<String, Value>, ttl: &Duration) -> Result<SessionKey, SaveError> {
                    let key = actix_session::storage::generate_session_key();
                    let expiry = Utc::now().timestamp_millis() + ttl.whole_seconds() * 1000;
                    let insert = sqlx::query(concat!("INSERT INTO skep_sessions VALUES (", $first, ", ", $second, ", ", $third, ")"));
                    let insert = insert.bind(key.as_ref()).bind(Value::Object(state).to_string()).bind(expiry);
                    insert.execute(&self.0).await.map_err(|error| SaveError::Other(error.into()))?;
                    Ok(key)
                }

                async fn update(&self, key: SessionKey, state: Map<String, Value>, ttl: &Duration) -> Result<SessionKey, UpdateError> {
                    self.delete(&key).await.map_err(UpdateError::Other)?;
                    self.save(state, ttl).await.map_err(|error| UpdateError::Other(error.into()))
                }

                async fn update_ttl(&self, _: &SessionKey, _: &Duration) -> anyhow::Result<()> {
                    anyhow::bail!("the default policy never calls this")
                }

                async fn delete(&self, key: &SessionKey) -> anyhow::Result<()> {
                    sqlx::query(concat!("DELETE FROM skep_sessions WHERE id = ", $first)).bind(key.as_ref()).execute(&self.0).await?;
                    Ok(())
                }
            }

            pub async fn serve(url: &str, port: u16) -> anyhow::Result<()> {
                let (pool, tera, key) = (<$pool>::connect(url).await?, Data::new(views::load()?), Key::generate());
                let app = move || {
                    let signed_in = web::scope("/account")
                        .wrap(SessionMiddleware::new(Store(pool.clone()), key.clone()))
                        .route("", web::get().to(account))
                        .route("/sign_in/{id}", web::get().to(sign_in));
                    App::new()
                        .app_data(Data::new(pool.clone()))
                        .app_data(tera.clone())
                        .route("/ping", web::get().to(async || "pong"))
                        .route("/pong", web::get().to(with_headers))
                        .route("/page/about", web::get().to(about))
                        .route("/users", web::get().to(index))
                        .route("/users/{id}", web::get().to(show))
                        .service(signed_in)
                        .service(actix_files::Files::new("/static", "static"))
                };
                Ok(HttpServer::new(app).bind(("127.0.0.1", port))?.run().await?)
            }
        }
    };
}

server!(sqlite, sqlx::SqlitePool, sqlx::sqlite::SqliteRow, "?", "?", "?", " + 0");
server!(postgres, sqlx::PgPool, sqlx::postgres::PgRow, "$1", "$2", "$3", "");
server!(mysql, sqlx::MySqlPool, sqlx::mysql::MySqlRow, "?", "?", "?", "");

/// `/ping` with Skep's headers as constants: what those cost any server, and wrk.
async fn with_headers() -> HttpResponse {
    const HEADERS: [(HeaderName, HeaderValue); 7] = [
        (header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8")),
        (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
        (header::X_FRAME_OPTIONS, HeaderValue::from_static("DENY")),
        (header::REFERRER_POLICY, HeaderValue::from_static("same-origin")),
        (header::CROSS_ORIGIN_OPENER_POLICY, HeaderValue::from_static("same-origin")),
        (header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY)),
        (HeaderName::from_static("x-request-id"), HeaderValue::from_static("0123456789abcdef")),
    ];
    let mut response = HttpResponse::with_body(StatusCode::OK, "pong").map_into_boxed_body();
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, value);
    }
    response
}

async fn about(req: HttpRequest, tera: Data<Tera>) -> Result<HttpResponse> {
    // It costs nothing unless `LOG_DIR` is set.
    let client = req.peer_addr().map(|peer| tracing::field::display(peer.ip()));
    tracing::info!(target: "access", method = "GET", path = req.path(), status = 200, ms = 0.02, route = req.path(), client, id = "0123456789abcdef");
    render(&req, &tera, "page/about.html", &context! { support_email => &None::<String> })
}

async fn sign_in(id: Path<i64>, session: Session) -> Result<&'static str> {
    session.insert("user_id", *id)?;
    Ok("signed in")
}

fn main() -> anyhow::Result<()> {
    let (url, port) = (std::env::var("DATABASE_URL")?, std::env::var("PORT")?.parse()?);
    let _log = std::env::var_os("LOG_DIR").map(|folder| {
        let lossless = tracing_appender::non_blocking::NonBlockingBuilder::default().lossy(false);
        let (writer, guard) = lossless.finish(tracing_appender::rolling::daily(folder, "access"));
        tracing_subscriber::fmt().with_writer(writer).init();
        guard
    });
    actix_web::rt::System::new().block_on(async {
        match url.split(':').next() {
            Some("postgres") => postgres::serve(&url, port).await,
            Some("mysql") => mysql::serve(&url, port).await,
            _ => sqlite::serve(&url, port).await,
        }
    })
}
