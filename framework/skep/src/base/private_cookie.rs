//! An app's own cookie, which outlives the session and which the visitor can neither read nor change.

use std::time::Duration;

use actix_web::cookie::time;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::cookie::Place;
use crate::base::request::peer;
use crate::base::token::Token;
use crate::{Request, Result};

/// A cookie that holds a `T` as a [`Token`], and stays when the browser is closed.
///
/// It is `HttpOnly` and `SameSite=Lax`, and `Secure` on an HTTPS site. Its name starts as that of the
/// session's cookie does.
///
/// ```
/// # use skep::prelude::*;
/// use std::time::Duration;
/// use skep::PrivateCookie;
///
/// const VISITS: PrivateCookie<u32> = PrivateCookie::new("visits", Duration::from_hours(24));
///
/// struct VisitsController;
///
/// #[controller]
/// impl VisitsController {
///     pub async fn get(&self, req: &Request) -> Result<String> {
///         let visits = VISITS.get(req).unwrap_or(0) + 1;
///         VISITS.set(req, &visits)?;
///         Ok(format!("Visit {visits}"))
///     }
/// }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = App::new().routes(|r| _ = r.rest("/", VisitsController));
/// # let app = skep::testing::TestApp::builder(app).set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/").await;
/// # client.get("/").await.assert_contains("Visit 2");
/// # });
/// ```
#[derive(Debug)]
pub struct PrivateCookie<T>(Token<T>);

impl<T: Serialize + DeserializeOwned> PrivateCookie<T> {
    /// The site refuses the cookie after `lifetime`, even if the browser keeps it.
    ///
    /// # Panics
    ///
    /// It panics unless the name has only letters, digits and underscores. In a constant, that does
    /// not compile.
    pub const fn new(name: &'static str, lifetime: Duration) -> Self {
        let mut rest = name.as_bytes();
        while let [byte, others @ ..] = rest {
            assert!(byte.is_ascii_alphanumeric() || *byte == b'_', "use letters, digits and `_`");
            rest = others;
        }
        let mut token = Token::new(name, lifetime);
        token.medium = "cookie";
        Self(token)
    }

    /// What the request brought, unless that has expired or was not set by this site.
    pub fn get(&self, req: &Request) -> Option<T> {
        let place = self.place(req);
        let mut values = place.values(req.headers());
        values.find_map(|value| self.0.read(req.site(), str::from_utf8(value).ok()?))
    }

    /// Sends the cookie with the response.
    ///
    /// # Errors
    ///
    /// It fails as [`Token::issue`] does.
    pub fn set(&self, req: &Request, value: &T) -> Result<()> {
        self.send(req, &self.0.issue(req.site(), value)?, self.0.lifetime);
        Ok(())
    }

    /// Tells the browser to forget the cookie.
    pub fn remove(&self, req: &Request) {
        self.send(req, "", Duration::ZERO);
    }

    fn send(&self, req: &Request, value: &str, lifetime: Duration) {
        let place = self.place(req);
        let mut cookie = place.build(value).into_owned();
        cookie.set_secure(place.secure || peer::is_forwarded_https(req));
        cookie.set_max_age(time::Duration::try_from(lifetime).unwrap_or(time::Duration::MAX));
        let mut waiting = req.state.cookies.borrow_mut();
        waiting.retain(|earlier| earlier.name() != cookie.name());
        waiting.push(cookie);
    }

    fn place(&self, req: &Request) -> Place {
        Place::for_purpose(self.0.purpose, req.site().config())
    }
}
