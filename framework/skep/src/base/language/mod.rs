//! Translations: the language in force, and texts in it.

mod catalogue;
mod locales;
mod offer;
mod placeholders;
mod plural;
mod visit;

use std::sync::{Arc, Mutex};

pub(crate) use self::catalogue::Language;
pub(crate) use self::locales::Locales;
pub(crate) use self::placeholders::{fill, split as split_at_placeholder};
pub(crate) use self::visit::Visit;
use crate::base::lock::lock;
use crate::base::words::with_commas;
use crate::{Error, Result, Site};

tokio::task_local! {
    /// That of the request or the view. None is English, in an app without catalogues.
    pub(crate) static LANGUAGE: Visit;
}

/// What `t!` uses where there is no request, and so no site to ask.
static OF_PROCESS: Mutex<Option<Arc<Language>>> = Mutex::new(None);

/// Translates a text into the language of the current request, or else into the site's.
///
/// `context` tells equal texts apart, `plural` and `count` choose a form, and every argument fills
/// the placeholder of its name.
///
/// ```
/// use skep::t;
///
/// assert_eq!(t!("{name} is deleted.", name = "Ann"), "Ann is deleted.");
/// assert_eq!(t!("{count} user", plural = "{count} users", count = 1200), "1,200 users");
/// ```
#[macro_export]
macro_rules! t {
    ($text:expr $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::__private::translate(
            &$text,
            &mut [$((::core::stringify!($name), ::std::string::ToString::to_string(&$value))),*],
        )
    };
}

/// What [`t!`] calls.
pub fn translate(text: &str, values: &mut [(&str, String)]) -> String {
    let language = LANGUAGE.try_with(|it| it.read().cloned());
    let language = language.unwrap_or_else(|_| lock(&OF_PROCESS).clone());
    if values.is_empty() {
        return message_in(language.as_deref(), text);
    }
    let mut count = None;
    if let Some((_, shown)) = values.iter_mut().find(|(name, _)| *name == "count") {
        count = shown.parse().ok();
        *shown = count.map_or_else(|| shown.clone(), with_commas);
    }
    let get = |key: &str| values.iter().find(|it| it.0 == key).map(|it| it.1.as_str());
    fill(pick(language.as_deref(), get("context"), text, get("plural"), count), values)
}

/// The translation, or else the English form. Without a whole number, a plural is that of many.
pub(crate) fn pick<'a>(
    language: Option<&'a Language>,
    context: Option<&str>,
    text: &'a str,
    plural: Option<&'a str>,
    count: Option<i128>,
) -> &'a str {
    let count = plural.map(|_| count.and_then(|n| n.unsigned_abs().try_into().ok()).unwrap_or(11));
    let english = plural.filter(|_| count != Some(1)).unwrap_or(text);
    language.and_then(|language| language.find(context, text, count)).unwrap_or(english)
}

/// Calls `read` with the language of the request or the view.
pub(crate) fn with_current<T>(read: impl Fn(Option<&Language>) -> T) -> T {
    LANGUAGE.try_with(|it| read(it.read().map(|it| &**it))).unwrap_or_else(|_| read(None))
}

pub(crate) fn current_tag() -> String {
    with_current(|language| language.map_or("en", |it| it.tag.as_str()).to_owned())
}

/// A finished message, such as a flash, as the reader is shown it.
pub(crate) fn message(text: &str) -> String {
    with_current(|language| message_in(language, text))
}

fn message_in(language: Option<&Language>, text: &str) -> String {
    let found = language.filter(|it| it.has_texts()).and_then(|language| {
        language.message(text).or_else(|| {
            // The ORM puts the field's name in front.
            let (field, text) = text.split_once(": ").filter(|(field, _)| !field.contains(' '))?;
            Some(format!("{field}: {}", language.message(text)?))
        })
    });
    found.unwrap_or_else(|| text.to_owned())
}

impl Locales {
    pub(crate) fn in_language<T>(
        &self,
        tag: Option<&str>,
        work: impl FnOnce() -> T,
    ) -> Result<T, String> {
        Ok(LANGUAGE.sync_scope(Visit::chosen(self.current()?.language(tag)), work))
    }

    pub(crate) fn serve_process(&self) {
        *lock(&OF_PROCESS) = self.current().ok().map(|offer| offer.language(None));
    }
}

impl Site {
    pub(crate) fn locales(&self) -> &Locales {
        self.system()
    }

    /// Runs `work` with [`t!`] in this language. `None`, or one that is not offered, is the site's.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn subject(site: &Site, language: &str, order: i64) -> Result<String> {
    ///     site.in_language(Some(language), || t!("Order {order} is on its way", order = order))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives a 500 error in dev while a catalogue is broken.
    pub fn in_language<T>(&self, tag: Option<&str>, work: impl FnOnce() -> T) -> Result<T> {
        self.locales().in_language(tag, work).map_err(Error::internal)
    }
}
