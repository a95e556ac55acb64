//! An HTTP client for calls to other services. The manual's page is `docs/http.md`.
//!
//! The crate is empty without its feature `client`, which the project's manifest turns on.

#![cfg(feature = "client")]
#![warn(missing_docs)]

mod answer;
mod call;
mod error;
mod exchange;
mod multipart;
mod outgoing;
mod part;
pub mod testing;
mod transport;

pub use answer::Answer;
pub use call::Call;
pub use error::{Error, ErrorKind};
pub use multipart::Multipart;
pub use part::{Http, HttpClient};
