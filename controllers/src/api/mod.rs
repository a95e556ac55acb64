//! The JSON API and its OpenAPI description.

mod docs;
mod users;

pub use docs::DocsController;
pub use users::UsersController;
