//! The session as actions see it.

use std::fmt;
use std::future::{Ready, ready};
use std::rc::Rc;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpMessage, HttpRequest};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::visit::{CookieChange, Values, Visit};
use crate::base::error::{Error, Result};

/// One visitor's values. Changes are stored when the response leaves.
///
/// ```
/// # use skep::prelude::*;
/// async fn count_visits(session: Session) -> Result<String> {
///     let visits = session.get::<u32>("visits")?.unwrap_or(0) + 1;
///     session.set("visits", visits)?;
///     Ok(format!("This is visit {visits}."))
/// }
/// # fn routes(r: &mut Router) { r.get("/", count_visits); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/").await;
/// # client.get("/").await.assert_contains("visit 2");
/// # });
/// ```
///
/// # Errors
///
/// An action that takes it answers 500 if `session_on` is off, or if its route is marked
/// `without_session`.
#[derive(Clone)]
pub struct Session(pub(super) Rc<Visit>);

impl Session {
    /// The session of a request. Actions can also take a `Session` as an argument.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn user_id(req: &Request) -> Result<Option<i64>> {
    ///     Session::of(req)?.get("user_id")
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives a 500 error if `session_on` is off, in a `before_static` filter, and on a route
    /// that is marked `without_session`.
    pub fn of(request: &HttpRequest) -> Result<Self> {
        request.extensions().get::<Self>().cloned().ok_or_else(|| {
            Error::internal(
                "this request has no session: set session_on = true, and do not use the session \
                 in a before_static filter or a route marked without_session()",
            )
        })
    }

    /// The value under `key`. One that is not a `T` is an error.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        self.0.was_used.set(true);
        let values = self.0.session.entries();
        // Not serde's message: it quotes the value, and this one is logged.
        values.get(key).map(T::deserialize).transpose().map_err(|_| {
            let wanted = std::any::type_name::<T>();
            Error::internal(format!("the session's value {key:?} is not a {wanted}"))
        })
    }

    /// Stores a value. If the session would grow past its limit, this fails and changes nothing.
    pub fn set(&self, key: &str, value: impl Serialize) -> Result<()> {
        let value = serde_json::to_value(value)?;
        let mut values = self.0.session.entries().clone();
        if values.insert(key.to_owned(), value.clone()).as_ref() == Some(&value) {
            return Ok(());
        }
        self.0.check_size(&values)?;
        self.0.session.insert(key, value).map_err(Error::internal)
    }

    /// Removes a value. A session without values is not kept.
    pub fn remove(&self, key: &str) {
        if self.0.session.contains_key(key) {
            self.0.session.remove(key);
        }
    }

    /// Moves the values to a new id, with a new absolute lifetime, and ends the old id.
    /// Call it at sign-in, so that an id which someone else knew is worth nothing.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn sign_in(session: &Session, user_id: i64) -> Result<()> {
    ///     session.renew();
    ///     session.set("user_id", user_id)
    /// }
    /// ```
    pub fn renew(&self) {
        self.0.session.renew();
    }

    /// Ends the session and clears its cookie. A later [`set`](Self::set) starts a new one.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// async fn sign_out(session: Session) -> Redirect {
    ///     session.destroy();
    ///     Redirect::to("/").notice("You are signed out.")
    /// }
    /// ```
    pub fn destroy(&self) {
        self.0.session.clear();
        self.0.session.renew();
        self.0.cookie.set(CookieChange::Clear);
    }

    pub(crate) fn values(&self) -> Values {
        self.0.session.entries().clone()
    }
}

impl FromRequest for Session {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys: Vec<_> = self.0.session.entries().keys().cloned().collect();
        f.debug_struct("Session").field("keys", &keys).finish_non_exhaustive()
    }
}
