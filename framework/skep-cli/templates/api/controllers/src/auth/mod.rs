//! Who is making a request, and what they may do.

mod current_user;
mod token;

pub use current_user::CurrentUser;
pub use token::require_token;

/// What an action that takes `CurrentUser` answers to anyone else.
fn ask_for_credentials(_: &skep::Request) -> skep::Error {
    token::refusal(skep::t!("This needs a token."))
}
