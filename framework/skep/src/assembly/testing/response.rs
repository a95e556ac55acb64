//! A response that was read to its end, and assertions that show it when they fail.

use actix_web::http::header::HeaderMap;
use actix_web::web::Bytes;

/// What the server answered.
///
/// ```
/// # use skep::prelude::*;
/// # fn routes(r: &mut Router) { r.get("/tags", async || Json(["bees"])); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// let response = client.get("/tags").await;
/// response.assert_status(200).assert_contains("bees").assert_lacks("wasps");
/// assert_eq!(response.header("content-type"), Some("application/json"));
/// # });
/// ```
#[derive(Debug)]
pub struct TestResponse {
    status: u16,
    headers: HeaderMap,
    bytes: Bytes,
    text: String,
}

impl TestResponse {
    pub(super) fn new(status: u16, headers: HeaderMap, bytes: Bytes) -> Self {
        Self { status, headers, text: String::from_utf8_lossy(&bytes).into_owned(), bytes }
    }

    /// The status code.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The first header of this name.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers(name).first().copied()
    }

    /// Every header of this name.
    pub fn headers(&self, name: &str) -> Vec<&str> {
        self.headers.get_all(name).filter_map(|value| value.to_str().ok()).collect()
    }

    /// Where a redirect leads.
    ///
    /// It panics if the response has no `Location` header.
    #[track_caller]
    pub fn location(&self) -> &str {
        let Some(location) = self.header("location") else {
            panic!("expected a redirect, got {}:\n{}", self.status, self.text);
        };
        location
    }

    /// The body as it was sent.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The body as text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The body as JSON.
    ///
    /// It panics if the body is not JSON.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        let Ok(json) = serde_json::from_slice(&self.bytes) else {
            panic!("expected JSON, got {}:\n{}", self.status, self.text);
        };
        json
    }

    /// Asserts the status.
    #[track_caller]
    pub fn assert_status(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "wrong status, with this body:\n{}", self.text);
        self
    }

    /// Asserts that the body has this text.
    #[track_caller]
    pub fn assert_contains(&self, text: &str) -> &Self {
        assert!(
            self.text.contains(text),
            "{text:?} is not in this {}:\n{}",
            self.status,
            self.text
        );
        self
    }

    /// Asserts that the body does not have this text.
    #[track_caller]
    pub fn assert_lacks(&self, text: &str) -> &Self {
        assert!(!self.text.contains(text), "{text:?} is in this {}:\n{}", self.status, self.text);
        self
    }
}
