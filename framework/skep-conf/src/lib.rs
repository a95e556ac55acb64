//! The syntax of `app.conf` and of catalogues, for the framework and the tool that edits them.

mod line;
pub mod po;
mod text;

pub use line::{Kind, classify, normalise, unquote};
pub use text::{UNDECODABLE, as_utf8, decode, trim};
