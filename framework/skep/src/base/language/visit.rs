//! The language of one request, and the headers and the cookie that go with it.

use std::cell::Cell;
use std::sync::Arc;

use actix_web::HttpRequest;
use actix_web::cookie::Cookie;
use actix_web::cookie::time::Duration;
use actix_web::http::header::{CONTENT_LANGUAGE, HeaderMap, HeaderValue, VARY};

use super::{LANGUAGE, Language, Locales};
use crate::Request;

#[derive(Default)]
pub(crate) struct Visit {
    language: Option<Arc<Language>>,
    has_choice: bool,
    /// A response that never asked for the language does not vary by it.
    was_read: Cell<bool>,
}

impl Locales {
    pub(crate) fn visit(&self, req: &HttpRequest) -> Result<Visit, String> {
        if self.is_only_english() {
            return Ok(Visit::default());
        }
        let offer = self.current()?;
        let language = Arc::clone(offer.for_visitor(req.headers(), &self.cookie));
        Ok(Visit { has_choice: offer.languages.len() > 1, ..Visit::chosen(language) })
    }

    /// The cookie that keeps a visitor's choice, if the language is offered.
    pub(crate) fn choice(&self, tag: &str) -> Option<Cookie<'static>> {
        let offer = self.current().ok()?;
        let mut cookie = self.cookie.build(&offer.closest(tag)?.tag).into_owned();
        cookie.set_max_age(Duration::days(365));
        Some(cookie)
    }
}

impl Visit {
    pub(super) fn chosen(language: Arc<Language>) -> Self {
        Self { language: Some(language), ..Self::default() }
    }

    pub(super) fn read(&self) -> Option<&Arc<Language>> {
        self.was_read.set(true);
        self.language.as_ref()
    }

    pub(crate) fn add_headers(&self, headers: &mut HeaderMap) {
        let varies = self.has_choice && self.was_read.get();
        let Some(language) = self.language.as_ref().filter(|_| varies) else { return };
        if !headers.contains_key(CONTENT_LANGUAGE)
            && let Ok(tag) = HeaderValue::from_str(&language.tag)
        {
            headers.insert(CONTENT_LANGUAGE, tag);
        }
        let both = HeaderValue::from_static("Cookie, Accept-Language");
        if headers.get_all(VARY).all(|value| value == "Cookie") {
            headers.insert(VARY, both);
        } else {
            headers.append(VARY, both);
        }
    }
}

impl Request {
    /// The tag of the language that this request is answered in, such as `zh-CN`.
    pub fn language(&self) -> String {
        _ = LANGUAGE.try_with(|visit| visit.was_read.set(true));
        let visit = self.site().locales().visit(self).unwrap_or_default();
        visit.language.map_or_else(|| "en".to_owned(), |language| language.tag.clone())
    }
}
