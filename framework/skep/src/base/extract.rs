//! The arguments of actions: actix's extractors, Skep's own, and values from the path.

use std::any::{TypeId, type_name};
use std::ops::Deref;
use std::str::FromStr;
use std::sync::Arc;

use actix_web::FromRequest;

use crate::orm::Db;
use crate::systems::cache::Cache;
use crate::systems::password::Passwords;
use crate::systems::routing::Binding;
use crate::{OrNotFound, Params, Request, Result, Site};

/// A type that an action can take as an argument. Every actix extractor works as well.
pub trait Extract: Sized {
    /// Builds the value, or refuses the request before the action runs.
    fn extract(req: &mut Request) -> impl Future<Output = Result<Self>>;

    /// The service that start-up must find for this argument.
    #[doc(hidden)]
    fn need() -> Option<Need> {
        None
    }
}

/// A service that an action asks for.
#[derive(Debug, Clone, Copy)]
pub struct Need {
    pub(crate) id: TypeId,
    pub(crate) name: &'static str,
}

/// Joins [`Extract`] and actix's `FromRequest`. `Via` only keeps the two from overlapping.
#[diagnostic::on_unimplemented(
    message = "an action cannot take `{Self}` as an argument",
    label = "not an extractor",
    note = "for a form, JSON or a query, take `Input<{Self}>` or `Valid<{Self}>`",
    note = "mark a path parameter of your own type with `#[param]`, wrap a service in `Service<..>`, or implement `Extract`"
)]
#[doc(hidden)]
pub trait Argument<Via>: Sized {
    fn take(req: &mut Request) -> impl Future<Output = Result<Self>>;

    fn need() -> Option<Need> {
        None
    }
}

#[derive(Debug)]
pub enum ViaSkep {}

#[derive(Debug)]
pub enum ViaActix {}

impl<T: Extract> Argument<ViaSkep> for T {
    fn take(req: &mut Request) -> impl Future<Output = Result<Self>> {
        T::extract(req)
    }

    fn need() -> Option<Need> {
        <T as Extract>::need()
    }
}

impl<T: FromRequest> Argument<ViaActix> for T {
    async fn take(req: &mut Request) -> Result<Self> {
        let (http, payload) = req.inner.parts_mut();
        T::from_request(http, payload).await.map_err(|error| error.into().into())
    }
}

/// A value that the app provided at start-up, found by its type.
#[derive(Debug)]
pub struct Service<T>(pub(crate) Arc<T>);

impl<T> Clone for Service<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Deref for Service<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Send + Sync + 'static> Extract for Service<T> {
    async fn extract(req: &mut Request) -> Result<Self> {
        req.site().service()
    }

    fn need() -> Option<Need> {
        Some(Need { id: TypeId::of::<T>(), name: type_name::<T>() })
    }
}

macro_rules! always_there {
    ($($type:ty => |$req:ident| $value:expr,)*) => {$(
        impl Extract for $type {
            async fn extract($req: &mut Request) -> Result<Self> {
                Ok($value)
            }
        }
    )*};
}

always_there! {
    Cache => |req| req.site().cache().clone(),
    Db => |req| req.site().db().clone(),
    Params => |req| req.params(),
    Passwords => |req| req.site().passwords().clone(),
    Site => |req| req.site().clone(),
}

/// The action's path argument number `index`. A value that does not fit the type is a 404.
pub fn optional_path_arg<T: FromStr>(req: &Request, index: usize) -> Result<Option<T>> {
    let params = req.state.params.borrow();
    let text = req.state.route().and_then(|route| match route.bindings.get(index)? {
        Binding::Named(name) => params.get(name),
        Binding::Positional(position) => params.positional().get(*position).map(String::as_str),
    });
    text.map(|text| text.parse().ok().or_not_found()).transpose()
}

/// As [`optional_path_arg`], where an absent value is a 404 too.
pub fn path_arg<T: FromStr>(req: &Request, index: usize) -> Result<T> {
    optional_path_arg(req, index)?.or_not_found()
}
