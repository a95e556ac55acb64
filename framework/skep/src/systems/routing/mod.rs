//! Routes: patterns, the ways to register them, and the table that a request is looked up in.

mod access;
mod by_name;
mod controller;
mod filter;
mod handler;
mod lookup;
mod middleware;
mod mount;
mod parse;
mod pattern;
mod router;
mod scope;
mod table;
mod tree;
mod url;

#[cfg(test)]
mod tests;

pub use access::{optional_path_arg, path_arg};
pub use controller::{Action, Controller, PathArg};
pub use filter::Flow;
pub use handler::Handler;
pub use middleware::{Middleware, Next};
pub use mount::Mount;
pub use router::Router;
pub use scope::Scope;

pub(crate) use filter::{AfterFilter, BeforeFilter, Decision, FilterRow};
pub(crate) use lookup::Matched;
pub(crate) use pattern::Pattern;
pub(crate) use table::{Binding, Route, Routes};

pub(crate) use crate::base::request::{CleanPath, Params};

/// A function's or type's name as its author would say it, without the module path.
pub(crate) fn short_name<T: ?Sized>() -> String {
    let full = std::any::type_name::<T>();
    let path = full.split('<').next().unwrap_or(full);
    path.rsplit("::").next().unwrap_or(path).replace("{{closure}}", "closure")
}
