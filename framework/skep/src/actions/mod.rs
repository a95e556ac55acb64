//! What actions and middleware use, where it needs several systems at once.

pub(crate) mod form;
pub(crate) mod fresh;
pub(crate) mod health;
pub(crate) mod list;
pub mod middleware;
pub(crate) mod model_form;
pub(crate) mod redirect;
pub(crate) mod view;
