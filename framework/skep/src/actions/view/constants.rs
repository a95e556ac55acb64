//! The helpers whose results never change while a site runs, for the views to fold away.

use crate::base::language::{Language, pick};
use crate::systems::routing::Routes;
use crate::systems::static_files::StaticFiles;

/// Without a language, `t` and `language` are left alone, because they may be the app's own.
pub(crate) fn of<'a>(
    routes: &'a Routes,
    files: &'a StaticFiles,
    language: Option<&'a Language>,
) -> impl Fn(&str, &str) -> Option<String> {
    move |helper, text| match helper {
        "url_for" => routes.url_for(text, &[]).ok(),
        "asset" => files.url(text).ok(),
        "language" => Some(language?.tag.clone()),
        "t" => Some(pick(Some(language?), None, text, None, None).to_owned()),
        _ => None,
    }
}
