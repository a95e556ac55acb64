//! XSRF protection: a secret in a signed cookie, and tokens that prove that a page knew it.

mod origin;

use std::cell::Cell;

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use subtle::ConstantTimeEq;

use self::origin::OwnOrigin;
use crate::Site;
use crate::base::config::Config;
use crate::base::cookie::{SignedCookie, mark_private};
use crate::base::error::{Error, Result};
use crate::base::keys::Keys;
use crate::base::request::{self, Request};

const SECRET_BYTES: usize = 32;
type Secret = [u8; SECRET_BYTES];

/// Makes and checks tokens for one site.
#[derive(Debug, Clone)]
pub(crate) struct Xsrf {
    cookie: SignedCookie,
    origin: OwnOrigin,
}

/// What one request did with its secret.
#[derive(Default)]
pub(crate) struct State {
    secret: Cell<Option<Secret>>,
    is_new: Cell<bool>,
}

impl std::fmt::Debug for State {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("State").finish_non_exhaustive()
    }
}

/// The token that a script sent, under beego's header names, or that of Rails and Turbo.
pub(crate) fn header_token(request: &HttpRequest) -> Option<&str> {
    ["x-xsrftoken", "x-csrftoken", "x-csrf-token", "x-xsrf-token"]
        .into_iter()
        .filter_map(|name| request.headers().get(name)?.to_str().ok())
        .find(|token| !token.is_empty())
}

impl Xsrf {
    pub(crate) fn new(config: &Config, keys: &Keys) -> Self {
        let origin = OwnOrigin::new(&config.base_url);
        Self { cookie: SignedCookie::new(config, keys, "xsrf"), origin }
    }

    /// Refuses a request that the browser says another site made.
    pub(crate) fn check_origin(
        &self,
        request: &HttpRequest,
        host: &str,
        is_https: bool,
    ) -> Result<()> {
        let values = |name| request.headers().get_all(name);
        let cross_site = values("sec-fetch-site")
            .any(|site| site.as_bytes().eq_ignore_ascii_case(b"cross-site"));
        let own = values("origin").all(|origin| {
            origin.to_str().is_ok_and(|origin| self.origin.accepts(origin, host, is_https))
        });
        if cross_site || !own {
            return Err(refusal(
                "This request came from another site. If it did not, the site's base_url has to \
                 name the address that the browser shows.",
            ));
        }
        Ok(())
    }

    /// Refuses a request whose token was not made from its own cookie.
    pub(crate) fn verify(&self, request: &HttpRequest, token: Option<&str>) -> Result<()> {
        let Some(token) = token.filter(|token| !token.is_empty()) else {
            return Err(refusal(
                "The XSRF token is missing. Send it in the field _xsrf or the header X-Xsrftoken.",
            ));
        };
        let Some(secret) = self.secret_of(request) else {
            return Err(refusal(
                "The XSRF cookie is missing. Allow cookies, reload the form and send it again.",
            ));
        };
        if !unmask(token).is_some_and(|sent| sent.ct_eq(&secret).into()) {
            return Err(refusal(
                "The XSRF token is out of date. Reload the form and send it again.",
            ));
        }
        Ok(())
    }

    /// A token that differs every time, so that compressed pages do not leak the secret (BREACH).
    pub(crate) fn token(&self, request: &HttpRequest, state: &State) -> String {
        let known = state.secret.get().or_else(|| self.secret_of(request));
        let secret = known.unwrap_or_else(|| state.new_secret());
        state.secret.set(Some(secret));
        mask(&secret)
    }

    /// Ends every token that this browser was given so far.
    pub(crate) fn rotate(&self, state: &State) {
        state.new_secret();
    }

    /// Sends the cookie if the secret is new.
    pub(crate) fn finish(&self, state: &State, response: &mut HttpResponse) {
        let Some(secret) = state.secret.get() else { return };
        if state.is_new.get() {
            self.cookie.set(response, &secret);
        }
        mark_private(response);
    }

    fn secret_of(&self, request: &HttpRequest) -> Option<Secret> {
        self.cookie.read(request)?.try_into().ok()
    }
}

impl State {
    fn new_secret(&self) -> Secret {
        let secret = rand::random();
        self.secret.set(Some(secret));
        self.is_new.set(true);
        secret
    }
}

fn refusal(message: &'static str) -> Error {
    Error::new(StatusCode::FORBIDDEN, message)
}

fn mask(secret: &Secret) -> String {
    let pad: Secret = rand::random();
    URL_SAFE_NO_PAD.encode([pad, xor(&pad, secret)].as_flattened())
}

fn unmask(token: &str) -> Option<Secret> {
    let mut halves = [[0; SECRET_BYTES]; 2];
    let length = URL_SAFE_NO_PAD.decode_slice(token, halves.as_flattened_mut()).ok()?;
    (length == 2 * SECRET_BYTES).then(|| xor(&halves[0], &halves[1]))
}

fn xor(left: &Secret, right: &Secret) -> Secret {
    std::array::from_fn(|index| left[index] ^ right[index])
}

impl Site {
    pub(crate) fn xsrf(&self) -> &Xsrf {
        self.system()
    }
}

impl request::State {
    pub(crate) fn xsrf(&self) -> &State {
        self.attached()
    }
}

impl Request {
    /// Makes every XSRF token given out so far useless. Call it when a user signs in or out.
    pub fn rotate_xsrf(&self) {
        self.site().xsrf().rotate(self.state.xsrf());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_token_gives_back_its_secret_and_a_damaged_one_does_not(
            secret: Secret,
            cut in 0..86_usize,
            extra in "\\PC{1,9}",
        ) {
            let token = mask(&secret);
            prop_assert_eq!(unmask(&token), Some(secret));
            prop_assert_ne!(&token, &mask(&secret));
            prop_assert_eq!(unmask(&token[..cut]), None);
            prop_assert_eq!(unmask(&(token + &extra)), None);
        }
    }
}
