//! Values that leave the site, as in a link, and can be trusted when they come back.

use std::marker::PhantomData;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use chrono::Utc;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::keys::Keys;
use crate::{Error, Result, Site};

/// Longer ones fit in no cookie, and are not looked at.
const MAX_LENGTH: usize = 3500;

/// A kind of token, which carries a `T` for one purpose and a limited time.
///
/// A token is encrypted and signed with the site's secret key, and is safe in a URL. The site stores
/// nothing, so a token works until it expires. To make it work once, put a value in it that using it
/// changes, and compare that.
///
/// ```
/// # use skep::prelude::*;
/// use std::time::Duration;
/// use skep::Token;
///
/// const UNSUBSCRIBE: Token<i64> = Token::new("unsubscribe", Duration::from_hours(24));
/// const INVITATION: Token<i64> = Token::new("invitation", Duration::from_hours(24));
///
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new()).set("session_provider", "memory").start().await;
/// # let site = app.site();
/// let token = UNSUBSCRIBE.issue(site, &7)?;
/// assert_eq!(UNSUBSCRIBE.read(site, &token), Some(7));
/// assert_eq!(INVITATION.read(site, &token), None);
/// # Ok::<(), Error>(()) }).unwrap();
/// ```
#[derive(Debug)]
pub struct Token<T> {
    pub(crate) purpose: &'static str,
    pub(crate) lifetime: Duration,
    /// Keeps a cookie and a link of one name apart.
    pub(crate) medium: &'static str,
    content: PhantomData<fn() -> T>,
}

impl<T: Serialize + DeserializeOwned> Token<T> {
    /// Only a kind with the same `purpose` can read its tokens, so give each its own.
    pub const fn new(purpose: &'static str, lifetime: Duration) -> Self {
        Self { purpose, lifetime, medium: "token", content: PhantomData }
    }

    /// Makes a token that carries `content`.
    ///
    /// # Errors
    ///
    /// It gives a 500 error if the content cannot be written as JSON, or takes more than 2.5 KB.
    pub fn issue(&self, site: &Site, content: &T) -> Result<String> {
        let lifetime = i64::try_from(self.lifetime.as_millis()).unwrap_or(i64::MAX);
        let expiry = Utc::now().timestamp_millis().saturating_add(lifetime);
        seal(&self.key(site), expiry, &serde_json::to_vec(content)?)
    }

    /// The content, unless the token has expired, was changed, or is not of this kind and site.
    pub fn read(&self, site: &Site, token: &str) -> Option<T> {
        serde_json::from_slice(&open(&self.key(site), Utc::now().timestamp_millis(), token)?).ok()
    }

    fn key(&self, site: &Site) -> LessSafeKey {
        key(&site.system::<Keys>().derive(&format!("{} for {}", self.medium, self.purpose)))
    }
}

fn key(bytes: &[u8; 64]) -> LessSafeKey {
    LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, &bytes[..32]).expect("a key of 32 bytes"))
}

/// The nonce, and then the encrypted expiry and content with their tag.
fn seal(key: &LessSafeKey, expiry: i64, content: &[u8]) -> Result<String> {
    let nonce: [u8; NONCE_LEN] = rand::random();
    let mut sealed = [&expiry.to_be_bytes(), content].concat();
    let done = key.seal_in_place_append_tag(
        Nonce::assume_unique_for_key(nonce),
        Aad::empty(),
        &mut sealed,
    );
    let token = URL_SAFE_NO_PAD.encode([&nonce, sealed.as_slice()].concat());
    match done.is_ok() && token.len() <= MAX_LENGTH {
        true => Ok(token),
        false => Err(Error::internal("a token carries 2.5 KB at most; put an id in it instead")),
    }
}

fn open(key: &LessSafeKey, now: i64, token: &str) -> Option<Vec<u8>> {
    let mut bytes =
        URL_SAFE_NO_PAD.decode(Some(token).filter(|it| it.len() <= MAX_LENGTH)?).ok()?;
    let (nonce, sealed) = bytes.split_first_chunk_mut()?;
    let plain =
        key.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), sealed).ok()?;
    let (expiry, content) = plain.split_first_chunk()?;
    (now < i64::from_be_bytes(*expiry)).then(|| content.to_vec())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_token_ends_at_its_expiry() {
        let token = seal(&key(&[1; 64]), 1000, b"7").unwrap();
        let at = |now| open(&key(&[1; 64]), now, &token);
        assert_eq!((at(999), at(1000)), (Some(b"7".to_vec()), None));
    }

    #[test]
    fn content_that_could_not_be_read_back_is_refused() {
        assert!(
            seal(&key(&[1; 64]), 1, &[0; 2560]).is_ok()
                && seal(&key(&[1; 64]), 1, &[0; 3000]).is_err()
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_changed_token_is_read(content: Vec<u8>, place: usize, insert in "[A-Za-z0-9_=é -]{0,2}", cut in 0..3_usize) {
            let token = seal(&key(&[1; 64]), 1, &content).unwrap();
            let place = place % token.len();
            let changed = [&token[..place], &insert, &token[token.len().min(place + cut)..]].concat();
            prop_assert_eq!(open(&key(&[1; 64]), 0, &changed), (changed == token).then_some(content));
            prop_assert_eq!(open(&key(&[2; 64]), 0, &token), None);
        }
    }
}
