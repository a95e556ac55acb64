//! The languages that a site offers, and the choice among them.

use std::collections::BTreeSet;
use std::sync::Arc;

use actix_web::http::header::{ACCEPT_LANGUAGE, HeaderMap};
use skep_conf::po;

use super::catalogue::{FRAMEWORK, Language};
use crate::base::cookie::Place;
use crate::base::language_tag::{canonical, fit, wishes};

pub(super) struct Catalogue {
    pub(super) tag: String,
    pub(super) path: String,
    pub(super) file: po::File,
    pub(super) is_apps: bool,
}

pub(crate) struct Offer {
    /// The site's own comes first.
    pub(crate) languages: Vec<Arc<Language>>,
    /// Their tags and names, as the views get them.
    pub(crate) listed: tera::Value,
}

impl Offer {
    pub(super) fn new(default: &str, catalogues: &[Catalogue]) -> Result<Self, String> {
        let mut tags = BTreeSet::new();
        for Catalogue { tag, path, .. } in catalogues.iter().filter(|it| it.is_apps) {
            if !tags.insert(tag.as_str()) {
                return Err(format!("{path} is a second catalogue for {tag}; keep one"));
            }
        }
        // `language = zh` means the catalogue `zh-CN`, but `en-GB` does not translate `en`.
        let near = tags.iter().copied().filter(|_| fit(default, "en").is_none());
        let near = near.filter_map(|tag| Some((fit(default, tag)?, tag))).max();
        let default = near.map_or(default, |(_, tag)| tag);
        if !tags.is_empty() && fit(default, "en").is_none() {
            tags.insert("en");
        }
        tags.remove(default);
        let build = |tag: &str| {
            let mut language = Language::new(tag);
            if serves("zh-CN", tag) {
                language.add(&FRAMEWORK, "the framework's zh-CN.po")?;
            }
            let of_parts = catalogues.iter().filter(|it| !it.is_apps && serves(&it.tag, tag));
            for it in of_parts.chain(catalogues.iter().filter(|it| it.is_apps && it.tag == tag)) {
                language.add(&it.file, &it.path)?;
            }
            Ok(Arc::new(language))
        };
        let languages = [default].into_iter().chain(tags).map(build);
        let languages = languages.collect::<Result<Vec<_>, String>>()?;
        let rows = languages.iter().map(|it| serde_json::json!({ "tag": it.tag, "name": it.name }));
        Ok(Self { listed: tera::Value::from_serializable(&Vec::from_iter(rows)), languages })
    }

    pub(super) fn is_only_english(&self) -> bool {
        matches!(&self.languages[..], [only] if only.tag == "en" && !only.has_texts())
    }

    pub(crate) fn closest(&self, tag: &str) -> Option<&Arc<Language>> {
        let wish = canonical(tag)?;
        let rated = self.languages.iter().rev().filter_map(|it| Some((fit(&wish, &it.tag)?, it)));
        rated.max_by(|a, b| a.0.cmp(&b.0)).map(|(_, language)| language)
    }

    /// English needs no catalogue. Any other that is not offered gives the site's.
    pub(crate) fn language(&self, tag: Option<&str>) -> Arc<Language> {
        match tag.and_then(|tag| self.closest(tag)) {
            Some(language) => Arc::clone(language),
            None if tag == Some("en") => Arc::new(Language::new("en")),
            None => Arc::clone(&self.languages[0]),
        }
    }

    pub(super) fn for_visitor(&self, headers: &HeaderMap, cookie: &Place) -> &Arc<Language> {
        if let [only] = &self.languages[..] {
            return only;
        }
        let chosen = cookie.values(headers).find_map(|tag| self.closest(str::from_utf8(tag).ok()?));
        let accepted = || {
            wishes(headers.get(ACCEPT_LANGUAGE)?.to_str().ok()?).find_map(|tag| self.closest(&tag))
        };
        chosen.or_else(accepted).unwrap_or(&self.languages[0])
    }
}

/// Whether a part's catalogue is for this language: `pt` serves `pt-BR`, and `zh-CN` `zh-Hans`.
fn serves(catalogue: &str, tag: &str) -> bool {
    let is_simplified = |tag: &str| fit(tag, "zh-CN") > fit(tag, "zh-TW");
    tag.strip_prefix(catalogue).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
        || is_simplified(catalogue) && is_simplified(tag)
}
