//! Attachments, in a folder or in an S3 bucket. The manual's page is `docs/files.md`.
//!
//! A [`StoredFile`] never changes, and a row of the app refers to it with a foreign key.
//!
//! ```
//! use skep::prelude::*;
//! use skep_files::StoredFile;
//!
//! #[derive(Model)]
//! struct Ticket {
//!     id: i64,
//!     #[model(references = StoredFile)]
//!     attachment_id: Option<i64>,
//! }
//!
//! async fn attachment(req: &Request, ticket: Ticket) -> Result<Response> {
//!     StoredFile::download(req, ticket.attachment_id).await
//! }
//!
//! let app = App::new().part(skep_files::Files);
//! ```

#![warn(missing_docs)]

mod attachment;
mod download;
mod file;
mod limit;
mod name;
mod part;
mod removal;
mod settings;
mod sniff;
mod store;

pub use file::StoredFile;
pub use limit::{KB, MB, Rule, limit, max_mb};
pub use part::Files;
