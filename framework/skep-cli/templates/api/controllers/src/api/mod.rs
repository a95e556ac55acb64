//! The JSON API and its OpenAPI description.

mod openapi;
mod users;

pub use openapi::openapi;
pub use users::UsersController;
