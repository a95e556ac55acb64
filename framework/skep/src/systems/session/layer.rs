//! actix-session's middleware, with Skep's errors and only the cookies that are needed.

use std::rc::Rc;

use actix_service::boxed::{self, BoxService};
use actix_service::{Service, Transform, apply_fn};
use actix_session::config::CookieContentSecurity;
use actix_session::{SessionExt, SessionMiddleware, SessionStatus};
use actix_web::cookie::{Cookie, CookieJar, Key, SameSite};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{COOKIE, HeaderValue, SET_COOKIE};
use actix_web::{HttpMessage, HttpResponse};
use futures_util::future::LocalBoxFuture;

use super::Session;
use super::store::{Place, Store};
use super::visit::{CookieChange, VISIT, Visit};
use crate::base::cookie;

/// The session cookie, and its key.
#[derive(Clone)]
pub(super) struct SessionCookie {
    pub(super) place: cookie::Place,
    pub(super) key: Key,
}

/// Loads the session before a service and stores it after. Without a store it does nothing.
pub(crate) struct Layer {
    pub(super) store: Option<Store>,
    pub(super) cookie: SessionCookie,
}

impl<S> Transform<S, ServiceRequest> for Layer
where
    S: Service<ServiceRequest, Response = ServiceResponse, Error = actix_web::Error> + 'static,
{
    type Response = ServiceResponse;
    type Error = actix_web::Error;
    type Transform = BoxService<ServiceRequest, ServiceResponse, actix_web::Error>;
    type InitError = ();
    type Future = LocalBoxFuture<'static, Result<Self::Transform, ()>>;

    fn new_transform(&self, service: S) -> Self::Future {
        let Some(store) = self.store.clone() else {
            return Box::pin(async { Ok(boxed::service(service)) });
        };
        let (cookie, max_bytes) = (Rc::new(self.cookie.clone()), store.max_bytes());
        let service = cookie.middleware(store).new_transform(service);
        Box::pin(async move {
            Ok(boxed::service(apply_fn(service.await?, move |request: ServiceRequest, service| {
                let visit = Rc::new(Visit::new(request.get_session(), max_bytes));
                request.extensions_mut().insert(Session(Rc::clone(&visit)));
                let response = VISIT.scope(Rc::clone(&visit), service.call(request));
                let cookie = Rc::clone(&cookie);
                async move {
                    let failure = |error| visit.failure.take().map_or(error, Into::into);
                    let mut response = response.await.map_err(failure)?;
                    cookie.settle(&visit, response.response_mut());
                    Ok(response)
                }
            })))
        })
    }
}

impl SessionCookie {
    /// Another site under a parent domain may set a cookie of this name, and actix-session reads
    /// only the first. So of several, those that this site did not sign are dropped.
    pub(super) fn drop_namesakes(&self, request: &mut ServiceRequest) {
        if self.place.values(request.headers()).nth(1).is_none() {
            return;
        }
        let is_genuine = |pair: &[u8]| {
            let mut jar = CookieJar::new();
            jar.add_original(Cookie::parse_encoded(str::from_utf8(pair).ok()?).ok()?.into_owned());
            let name = &self.place.name;
            jar.signed(&self.key).get(name).or_else(|| jar.private(&self.key).get(name))
        };
        let kept: Vec<&[u8]> = cookie::pairs(request.headers())
            .filter(|pair| self.place.value_in(pair).is_none() || is_genuine(pair).is_some())
            .collect();
        if let Ok(line) = HeaderValue::from_bytes(&kept.join(&b"; "[..])) {
            request.headers_mut().insert(COOKIE, line);
        }
    }

    fn middleware(&self, store: Store) -> SessionMiddleware<Store> {
        let security = match store.place {
            // The signature spares the provider a look-up for every made-up cookie.
            Place::Server(_) => CookieContentSecurity::Signed,
            Place::Cookie => CookieContentSecurity::Private,
        };
        SessionMiddleware::builder(store, self.key.clone())
            .cookie_name(self.place.name.clone())
            .cookie_path(self.place.path.clone())
            .cookie_content_security(security)
            .cookie_secure(self.place.secure)
            .cookie_http_only(true)
            .cookie_same_site(SameSite::Lax)
            .build()
    }

    /// The middleware sends the cookie after every change. From a slow request, that would
    /// overwrite the cookie of a later sign-in or sign-out.
    fn settle(&self, visit: &Visit, response: &mut HttpResponse) {
        // A page that looked at the session differs by visitor, even if this one has none.
        if visit.was_used.get() || !visit.session.entries().is_empty() {
            cookie::mark_private(response);
        }
        let change = match visit.session.status() {
            SessionStatus::Unchanged => return,
            SessionStatus::Purged => CookieChange::Clear,
            SessionStatus::Changed | SessionStatus::Renewed => visit.cookie.get(),
        };
        if change != CookieChange::Set {
            let (headers, ours) = (response.headers_mut(), format!("{}=", self.place.name));
            for header in headers.remove(SET_COOKIE) {
                if !header.as_bytes().starts_with(ours.as_bytes()) {
                    headers.append(SET_COOKIE, header);
                }
            }
        }
        if change == CookieChange::Clear {
            self.place.clear(response);
        }
        if change != CookieChange::None {
            cookie::mark_private(response);
        }
    }
}
