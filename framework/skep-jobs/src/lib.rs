//! Background jobs in the app's own database.
//!
//! A [`Job`] is a struct with one async method, and [`Jobs`] is the part that runs them. The manual's
//! page is `docs/jobs.md`.
//!
//! ```
//! use skep::prelude::*;
//! use skep_jobs::{Job, Jobs};
//!
//! #[derive(serde::Serialize, serde::Deserialize)]
//! struct ForgetDrafts {
//!     user_id: i64,
//! }
//!
//! impl Job for ForgetDrafts {
//!     const NAME: &str = "forget_drafts";
//!
//!     async fn run(self, site: Site) -> Result<(), BoxError> {
//!         sql("DELETE FROM drafts WHERE user_id = ?").bind(self.user_id).execute(site.db()).await?;
//!         Ok(())
//!     }
//! }
//!
//! async fn forget(db: Db) -> Result<&'static str> {
//!     ForgetDrafts { user_id: 7 }.enqueue(&db).await?;
//!     Ok("Your drafts will be gone in a moment.")
//! }
//!
//! let app = App::new().part(Jobs::new().job::<ForgetDrafts>());
//! ```

#![warn(missing_docs)]

mod admin;
mod attempt;
mod commands;
mod enqueue;
mod failure;
mod job;
mod overview;
mod part;
mod registry;
mod settings;
mod store;
#[cfg(feature = "testing")]
pub mod testing;
mod worker;

pub use enqueue::Options;
pub use failure::permanent;
pub use job::Job;
pub use part::Jobs;
