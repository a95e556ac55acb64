//! Who is making a request, and what they may do.

mod credentials;
mod current_user;
mod session;
mod token;

pub use current_user::{CurrentUser, require_login};
pub use session::{load_user, never_cache_private_pages};
pub use token::require_token;

pub(crate) use credentials::{authenticate, or_name_taken};
pub(crate) use session::{sign_in, sign_out};
