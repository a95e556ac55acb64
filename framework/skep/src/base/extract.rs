//! The arguments of actions: actix's extractors and Skep's own.

use std::any::{TypeId, type_name};

use actix_web::FromRequest;

use crate::orm::Db;
use crate::{Params, Request, Result, Service, Site};

/// A type that an action can take as an argument. Every actix extractor works as well.
///
/// ```
/// # use skep::prelude::*;
/// struct UserId(i64);
///
/// impl Extract for UserId {
///     async fn extract(req: &mut Request) -> Result<Self> {
///         let id = Session::of(req)?.get("user_id")?;
///         id.map(Self).ok_or_else(|| Redirect::to("/login").into())
///     }
/// }
///
/// async fn account(user: UserId) -> String {
///     format!("You are user {}.", user.0)
/// }
/// # fn routes(r: &mut Router) { r.get("/", account); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # assert_eq!(client.get("/").await.location(), "/login");
/// # });
/// ```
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
    Db => |req| req.site().db().clone(),
    Params => |req| req.params(),
    Site => |req| req.site().clone(),
}

impl Request {
    /// Runs an extractor, as if it were an action's argument. It gives the extractor's error.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// async fn require_database(mut req: Request, next: Next) -> Result<Response> {
    ///     let db: Db = req.extract().await?;
    ///     db.ping().await?;
    ///     Ok(next.run(req).await)
    /// }
    /// ```
    pub async fn extract<T: Argument<Via>, Via>(&mut self) -> Result<T> {
        T::take(self).await
    }
}
