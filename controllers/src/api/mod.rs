//! The JSON API and its OpenAPI description.

mod openapi;
mod users;

pub(crate) use openapi::description;
pub use openapi::openapi;
pub use users::UsersController;
