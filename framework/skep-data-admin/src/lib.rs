//! Pages at `/admin` to list, add, change and delete the rows of models. The manual's page is
//! `docs/data-admin.md`.
//!
//! ```
//! use skep::prelude::*;
//! use skep_data_admin::{DataAdmin, Staff, Table};
//!
//! #[derive(Default, Model)]
//! struct Post { id: i64, title: String, is_draft: bool }
//!
//! async fn enter(req: &mut Request) -> Result<Staff> {
//!     req.get::<Staff>().ok_or(StatusCode::FORBIDDEN.into())
//! }
//!
//! let posts = Table::new(Post::TITLE).list(&[&Post::IS_DRAFT]).edit(&[&Post::TITLE]);
//! let app = App::new().part(DataAdmin::new(enter).table(posts));
//! ```

#![warn(missing_docs)]

mod bulk;
mod csv;
mod form;
mod history;
mod list;
mod names;
mod pages;
mod part;
mod row;
mod save;
mod sent;
mod sheet;
mod store;
mod table;
mod text;
mod visit;
mod wanted;

pub use part::{DataAdmin, Permission, Staff};
pub use table::{Acting, Table};
