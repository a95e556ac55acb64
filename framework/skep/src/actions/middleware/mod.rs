//! Middleware: code around the actions of a route, a group or the whole site.

mod actix;
mod rate_limit;

pub use actix::Actix;
pub use actix_cors::Cors;
pub use rate_limit::RateLimit;

pub(crate) use actix::{BoxedService, Built};

pub use crate::systems::routing::{Middleware, Next};
