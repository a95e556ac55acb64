//! What everything else stands on. Nothing here knows a system.

pub mod config;
pub(crate) mod cookie;
pub(crate) mod embedded;
pub(crate) mod error;
pub(crate) mod extract;
pub(crate) mod failures;
pub(crate) mod job;
pub(crate) mod keys;
pub(crate) mod language;
pub(crate) mod language_tag;
mod local_time;
pub(crate) mod lock;
pub(crate) mod memcached;
pub(crate) mod private_cookie;
pub(crate) mod program;
pub(crate) mod redis_client;
pub(crate) mod request;
pub(crate) mod respond;
pub(crate) mod route_row;
pub(crate) mod site;
pub(crate) mod token;
pub(crate) mod words;
pub(crate) mod zone;
