//! The values that a pattern captured from a path.

use std::str::FromStr;

use crate::{OrNotFound, Result};

/// The decoded parameters of a route or filter pattern.
///
/// ```
/// # use skep::prelude::*;
/// async fn archive(params: Params) -> Result<String> {
///     let year: u16 = params.parse("year")?;
///     Ok(format!("Posts of {year}"))
/// }
///
/// fn routes(r: &mut Router) {
///     r.get("/archive/:year", archive);
/// }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/archive/2026").await.assert_contains("Posts of 2026");
/// # client.get("/archive/soon").await.assert_status(404);
/// # });
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Params {
    named: Vec<(String, String)>,
    positional: Vec<String>,
}

impl Params {
    /// A parameter by its name, without the colon. `*` is `splat`; `*.*` is `path` and `ext`.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    /// A parameter as a typed value. One that is absent or does not fit the type is a 404.
    pub fn parse<T: FromStr>(&self, name: &str) -> Result<T> {
        self.get(name).and_then(|value| value.parse().ok()).or_not_found()
    }

    /// Names and values, from left to right.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.named.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The segments after the action's name in an auto route.
    pub fn positional(&self) -> &[String] {
        &self.positional
    }

    pub(crate) fn push(&mut self, name: &str, value: impl Into<String>) {
        self.named.push((name.to_owned(), value.into()));
    }

    pub(crate) fn set_positional(&mut self, segments: &[String]) {
        self.positional = segments.to_vec();
    }
}
