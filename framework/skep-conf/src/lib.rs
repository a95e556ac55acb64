//! The syntax of `app.conf`, for the framework that reads it and the tool that edits it.

mod line;
mod text;

pub use line::{Kind, classify, normalise, unquote};
pub use text::{UNDECODABLE, as_utf8, decode, trim};
