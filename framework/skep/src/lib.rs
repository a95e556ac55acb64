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

mod actions;
mod assembly;
mod base;
mod systems;

pub use actions::form::{Input, Valid};
pub use actions::list::{List, Listed};
pub use actions::middleware;
pub use actions::model_form::{Attachment, ModelForm};
pub use actions::redirect::Redirect;
pub use actions::view::View;
pub use actix_files::NamedFile;
pub use actix_web::{self, Responder};
pub use assembly::admin::{AdminPage, Metric};
pub use assembly::app::{App, Part, Startup};
#[cfg(feature = "testing")]
pub use assembly::testing;
pub use base::config;
pub use base::embedded::Embedded;
pub use base::error::{Error, OrNotFound, Result};
pub use base::extract::Extract;
pub use base::failures::ErrorReport;
pub use base::private_cookie::PrivateCookie;
pub use base::request::{Params, Request};
pub use base::respond::{Negotiated, Xml};
pub use base::site::{Service, Site};
pub use base::token::Token;
/// Implements [`ModelForm`](trait@ModelForm), which describes the attributes.
pub use skep_macros::ModelForm;
#[doc = include_str!("macros/controller.md")]
pub use skep_macros::controller;
#[doc = include_str!("macros/embed.md")]
pub use skep_macros::embed;
#[doc = include_str!("macros/test.md")]
pub use skep_macros::test;
pub use skep_orm as orm;
pub use systems::background::Stopping;
pub use systems::input::{Upload, rules};
pub use systems::routing::{Action, Controller, Flow, Handler, Mount, Router, Scope};
pub use systems::routing::{Middleware, Next};
pub use systems::tasks::Task;
pub use systems::{cache, password, session};
pub use tera;

/// A response: actix's own.
pub type Response = actix_web::HttpResponse;

/// Any error, for start hooks, tasks, health checks and commands.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// What controllers, routes and the app's wiring use: `use skep::prelude::*;`
pub mod prelude {
    pub use actix_web::http::{Method, StatusCode, header};
    pub use actix_web::web::{Bytes, Json, Path, Query};

    pub use crate::actions::middleware::RateLimit;
    pub use crate::orm::prelude::*;
    pub use crate::systems::cache::Cache;
    pub use crate::systems::password::Passwords;
    pub use crate::systems::session::Session;
    pub use crate::{
        App, BoxError, Error, Extract, Flow, Input, List, Middleware, ModelForm, Mount, NamedFile,
        Negotiated, Next, OrNotFound, Params, Redirect, Request, Responder, Response, Result,
        Router, Service, Site, Startup, Task, Upload, Valid, View, Xml, controller, t,
    };
}

/// What the macros' output calls. Not for apps: it changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use futures_util::future::LocalBoxFuture;

    pub use crate::actions::model_form::{FormField, linked_keys};
    pub use crate::actions::view::respond_by_default;
    pub use crate::base::extract::Argument;
    pub use crate::base::language::translate;
    pub use crate::base::respond::respond;
    pub use crate::systems::routing::{PathArg, optional_path_arg, path_arg};
}

/// Compiles the manual's examples, with `RUSTDOCFLAGS="--cfg manual" cargo test --doc`.
#[cfg(all(doctest, manual))]
mod manual {
    include!(concat!(env!("OUT_DIR"), "/manual.rs"));
}
