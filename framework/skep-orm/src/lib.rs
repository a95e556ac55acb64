//! Models, typed queries and migrations on SQLite, PostgreSQL and MySQL.
//!
//! sea-query writes the SQL and sqlx's own drivers run it.
//!
//! ```
//! use skep_orm::prelude::*;
//!
//! #[derive(Model)]
//! #[model(table = "posts")]
//! struct Post {
//!     id: i64,
//!     title: String,
//! }
//!
//! async fn search(db: &Db, term: &str) -> skep_orm::Result<Page<Post>> {
//!     Post::query().filter(Post::TITLE.icontains(term)).page(db, 1, 20).await
//! }
//! ```

#![warn(missing_docs)]
#![cfg_attr(not(any(feature = "sqlite", feature = "postgres", feature = "mysql")), allow(unused))]

mod address;
mod db;
mod drift;
mod driver;
mod error;
mod explain;
mod facts;
mod field;
mod hooks;
mod link;
mod log;
mod migrate;
mod model;
mod options;
mod pool;
mod query;
mod raw;
mod row;
mod save;
mod savepoint;
pub mod schema;
mod statement;
mod table;
#[cfg(feature = "testing")]
pub mod testing;
mod transaction;
mod transfer;
mod trouble;
mod upsert;
mod value;

#[doc(hidden)]
pub use address::sqlite_file;
pub use db::{Db, Executor, PoolStatus};
pub use driver::{Connection, Engine};
pub use error::{Error, Result};
pub use field::{Field, Operand};
pub use hooks::Hooks;
pub use log::quietly;
pub use migrate::{Migrations, Replacement, Status};
pub use model::Model;
pub use options::Options;
pub use query::{
    About, AnyColumn, Change, Column, DynColumn, Extra, Figure, Filter, FromModel, Group,
    KeysetPage, Loaded, Many, Number, Order, Page, Parent, Query, Selectable, Selection, Term,
    With,
};
pub use raw::{Sql, sql};
pub use row::{FromRow, Row};
pub use rust_decimal::Decimal;
pub use savepoint::Savepoint;
#[doc = include_str!("derive_field.md")]
pub use skep_macros::Field;
/// Implements [`FromModel`](trait@FromModel), which has an example.
pub use skep_macros::FromModel;
#[doc = include_str!("derive_from_row.md")]
pub use skep_macros::FromRow;
#[doc = include_str!("derive_model.md")]
pub use skep_macros::Model;
#[doc = include_str!("migrations.md")]
pub use skep_macros::migrations;
pub use sqlx;
pub use transaction::Transaction;
pub use uuid::Uuid;
pub use value::{Kind, Value};

/// Any error, from a migration's check or a field's conversion.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// What models and their callers use: `use skep_orm::prelude::*;`
pub mod prelude {
    pub use crate::{Db, Executor, Field, FromModel, Model, Page, sql};
}

/// What the macros' output and `skep` call. Not for apps: it changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use inventory;

    pub use crate::facts::*;
    pub use crate::hooks::{HasHooks, Hooked};
    pub use crate::log::{Caller, Observer, Run, on_behalf_of};
    pub use crate::pool::expect_company;
    pub use crate::query::{FromSelected, Place, Reader, Reading};
    pub use crate::table::Table;
}
