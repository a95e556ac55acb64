//! Skep's web framework: beego's habits on actix-web, sqlx and Tera.
//!
//! App code needs only the [`prelude`]. The manual is in the project's `docs` folder.
//!
//! ```no_run
//! use skep::prelude::*;
//!
//! struct HelloController;
//!
//! #[controller]
//! impl HelloController {
//!     pub async fn get_by(&self, name: String) -> String {
//!         format!("Hello, {name}")
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     App::new().routes(|r| _ = r.mvc("/hello", HelloController)).run()
//! }
//! ```

#![warn(missing_docs)]

mod admin;
mod app;
pub mod cache;
mod cli;
pub mod config;
mod embedded;
mod error;
mod extract;
mod flash;
mod health;
mod input;
mod job;
mod keys;
mod lock;
mod logging;
pub mod middleware;
pub mod password;
mod pipeline;
mod request;
mod respond;
mod routing;
mod server;
pub mod session;
mod site;
mod static_files;
mod stats;
mod tasks;
#[cfg(feature = "testing")]
pub mod testing;
mod views;
mod xsrf;

pub use actix_files::NamedFile;
pub use actix_web::{self, Responder};
pub use app::{App, Startup};
pub use embedded::Embedded;
pub use error::{Error, OrNotFound, Result};
pub use extract::{Extract, Service};
pub use input::{Input, Upload, Valid};
pub use middleware::{Middleware, Next};
pub use request::Request;
pub use respond::{Negotiated, Redirect, Xml};
pub use routing::{Action, Controller, Flow, Handler, Mount, Params, Router, Scope};
pub use site::Site;
pub use skep_macros::{controller, embed, test};
pub use skep_orm as orm;
pub use tasks::Task;
pub use tera;
pub use views::View;

/// A response: actix's own.
pub type Response = actix_web::HttpResponse;

/// Any error, for start hooks, tasks, health checks and commands.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// What controllers, routes and the app's wiring use: `use skep::prelude::*;`
pub mod prelude {
    pub use actix_web::http::{Method, StatusCode, header};
    pub use actix_web::web::{Bytes, Json, Path, Query};

    pub use crate::cache::Cache;
    pub use crate::middleware::RateLimit;
    pub use crate::orm::prelude::*;
    pub use crate::password::Passwords;
    pub use crate::session::Session;
    pub use crate::{
        App, BoxError, Error, Extract, Flow, Input, Middleware, Mount, NamedFile, Negotiated, Next,
        OrNotFound, Params, Redirect, Request, Responder, Response, Result, Router, Service, Site,
        Startup, Task, Upload, Valid, View, Xml, controller,
    };
}

/// What the macros' output calls. Not for apps: it changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use futures_util::future::LocalBoxFuture;

    pub use crate::extract::{Argument, optional_path_arg, path_arg};
    pub use crate::respond::{respond, respond_by_default};
    pub use crate::routing::PathArg;
}

/// Compiles the manual's examples, with `RUSTDOCFLAGS="--cfg manual" cargo test --doc`.
#[cfg(all(doctest, manual))]
mod manual {
    #[doc = include_str!("../../../docs/architecture.md")]
    mod architecture {}
    #[doc = include_str!("../../../docs/routing.md")]
    mod routing {}
    #[doc = include_str!("../../../docs/controllers.md")]
    mod controllers {}
    #[doc = include_str!("../../../docs/views.md")]
    mod views {}
    #[doc = include_str!("../../../docs/models.md")]
    mod models {}
    #[doc = include_str!("../../../docs/security.md")]
    mod security {}
    #[doc = include_str!("../../../docs/admin.md")]
    mod admin {}
    #[doc = include_str!("../../../docs/testing.md")]
    mod testing {}
}
