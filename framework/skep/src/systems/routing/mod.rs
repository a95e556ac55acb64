//! Routes: patterns, the ways to register them, and the table that a request is looked up in.

mod by_name;
mod controller;
mod filter;
mod handler;
mod lookup;
mod mount;
mod params;
mod parse;
mod path;
mod pattern;
mod router;
mod scope;
mod table;
mod tree;
mod url;

#[cfg(test)]
mod tests;

pub use controller::{Action, Controller, PathArg};
pub use filter::Flow;
pub use handler::Handler;
pub use mount::Mount;
pub use params::Params;
pub use router::Router;
pub use scope::Scope;

pub(crate) use filter::{AfterFilter, BeforeFilter, Decision, FilterRow};
pub(crate) use lookup::Matched;
pub(crate) use path::CleanPath;
pub(crate) use pattern::Pattern;
pub(crate) use table::{Binding, Route, RouteRow, Routes};
pub(crate) use url::encode_component;

/// A function's or type's name as its author would say it, without the module path.
pub(crate) fn short_name<T: ?Sized>() -> String {
    let full = std::any::type_name::<T>();
    let path = full.split('<').next().unwrap_or(full);
    path.rsplit("::").next().unwrap_or(path).replace("{{closure}}", "closure")
}
