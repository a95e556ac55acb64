//! What actions and middleware use, where it needs several systems at once.

pub(crate) mod health;
pub mod middleware;
