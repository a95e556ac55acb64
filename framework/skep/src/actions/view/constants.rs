//! The helpers whose results never change while a site runs, for the views to fold away.

use serde_json::Value;
use tera::Tera;

use crate::Site;
use crate::base::language::{Language, Locales, pick, with_current};
use crate::systems::routing::Routes;
use crate::systems::static_files::StaticFiles;
use crate::systems::views::Views;

pub(crate) struct Constants<'a> {
    pub(crate) routes: &'a Routes,
    pub(crate) files: &'a StaticFiles,
    pub(crate) locales: &'a Locales,
}

impl<'a> Constants<'a> {
    pub(super) fn of(site: &'a Site) -> Self {
        Self { routes: site.routes(), files: site.static_files(), locales: site.locales() }
    }

    /// Compiles the views of the site's language before the port opens.
    pub(crate) fn prepare(&self, views: &mut Views) -> Result<(), String> {
        views.offer(self.locales.current()?.languages.iter().map(|language| &language.tag));
        match self.locales.in_language(None, || self.folded(views))? {
            Some(_) => Ok(()),
            None => views.current().map(drop),
        }
    }

    /// The quick templates for the language in force.
    pub(super) fn folded<'v>(&self, views: &'v Views) -> Option<&'v Tera> {
        with_current(|language| {
            let tag = language.map_or("en", |language| &language.tag);
            views.folded(tag, &|helper, text| self.value(language, helper, text))
        })
    }

    fn value(&self, language: Option<&Language>, helper: &str, text: &str) -> Option<Value> {
        match helper {
            "url_for" => self.routes.url_for(text, &[]).ok().map(Value::from),
            "asset" => self.files.url(text).ok().map(Value::from),
            "language" => Some(language.map_or("en", |it| &it.tag).into()),
            "languages" => serde_json::to_value(&self.locales.current().ok()?.listed).ok(),
            "t" => Some(pick(language, None, text, None, None).into()),
            _ => None,
        }
    }
}
