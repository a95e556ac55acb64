//! What actions and middleware use, where it needs several systems at once.

pub(crate) mod form;
pub(crate) mod health;
pub mod middleware;
pub(crate) mod redirect;
pub(crate) mod view;
