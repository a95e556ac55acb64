//! Who is making a request, and what they may do.

mod browser;
mod credentials;
mod current_user;
mod session;
mod token;

pub use current_user::CurrentUser;
pub use session::{load_user, never_cache_private_pages, require_login};
pub use token::require_token;

pub(crate) use browser::note_browser;
pub(crate) use credentials::{authenticate, confirm_password};
use session::ask_for_credentials;
pub(crate) use session::{remembered_browser, sign_in, sign_out};
