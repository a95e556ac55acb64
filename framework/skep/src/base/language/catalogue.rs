//! The usable translations of one language.

use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use skep_conf::po;

use super::placeholders::{fill, names, values_in};
use super::plural::Rule;
use crate::base::language_tag::own_name;

/// The framework's own texts, in Simplified Chinese.
pub(super) static FRAMEWORK: LazyLock<po::File> = LazyLock::new(|| {
    po::File::parse(include_bytes!("../../../locales/zh-CN.po")).expect("the tests read it")
});

pub(crate) struct Language {
    pub(crate) tag: String,
    pub(crate) name: String,
    /// By msgid, with the entry that wins last.
    texts: HashMap<String, Vec<Translation>>,
}

struct Translation {
    context: Option<String>,
    forms: Vec<String>,
    /// That of its own file, if it has plural forms.
    rule: Option<Arc<Rule>>,
}

impl Language {
    pub(super) fn new(tag: &str) -> Self {
        Self { tag: tag.to_owned(), name: own_name(tag), texts: HashMap::default() }
    }

    /// Adds a file's entries, which win over earlier ones.
    pub(super) fn add(&mut self, file: &po::File, path: &str) -> Result<(), String> {
        if let Some(name) = file.header("X-Language-Name").filter(|name| !name.is_empty()) {
            name.clone_into(&mut self.name);
        }
        let rule = file.header("Plural-Forms").unwrap_or("nplurals=2; plural=n != 1;");
        let rule = Rule::parse(rule).map(Arc::new);
        for entry in file.entries.iter().filter(|it| it.is_translated() && !it.is_header()) {
            let line = entry.line;
            let rule = entry.plural.as_ref().map(|_| rule.clone().ok_or_else(|| {
                format!("{path}:{line}: this entry needs the header's Plural-Forms, which is not valid")
            }));
            let (rule, forms) = (rule.transpose()?, entry.translations.clone());
            if rule.as_ref().is_some_and(|rule| rule.forms != forms.len()) {
                tracing::warn!(
                    "{path}:{line} is not used: Plural-Forms has another number of forms"
                );
            } else if !forms.iter().all(|form| fits(entry, form)) {
                tracing::warn!("{path}:{line} is not used: its placeholders are not its msgid's");
            } else {
                let translation = Translation { context: entry.context.clone(), forms, rule };
                self.texts.entry(entry.id.clone()).or_default().push(translation);
            }
        }
        Ok(())
    }

    pub(crate) fn has_texts(&self) -> bool {
        !self.texts.is_empty()
    }

    /// `count` is given for a text with a plural.
    pub(crate) fn find(&self, context: Option<&str>, id: &str, count: Option<u64>) -> Option<&str> {
        let found = self.texts.get(id)?.iter().rfind(|it| it.context.as_deref() == context)?;
        let form = match (&found.rule, count) {
            (Some(rule), _) => rule.form(count.unwrap_or(1))?,
            (None, None | Some(1)) => 0,
            (None, Some(_)) => return None,
        };
        found.forms.get(form).map(String::as_str)
    }

    /// A finished message. Those of the framework are known by their msgids even with numbers
    /// filled in, so that the ORM and the rules need no language, and logs stay in English.
    pub(super) fn message(&self, text: &str) -> Option<String> {
        if let Some(found) = self.find(None, text, None) {
            return Some(found.to_owned());
        }
        FRAMEWORK.entries.iter().filter(|entry| entry.id.contains('{')).find_map(|entry| {
            let values =
                entry.plural.iter().chain([&entry.id]).find_map(|id| values_in(id, text))?;
            let count = values.iter().find(|(name, _)| *name == "count" && entry.plural.is_some());
            let count = count.and_then(|(_, count)| count.parse().ok());
            Some(fill(self.find(None, &entry.id, count)?, &values))
        })
    }
}

/// A plural form may spell its number out. Nothing else may be left out, and nothing added.
fn fits(entry: &po::Entry, form: &str) -> bool {
    let has = |text: &str, name: &str| names(text).any(|own| own == name);
    let plural = entry.plural.as_deref();
    let is_known =
        |name| has(&entry.id, name) || plural.is_some_and(|it| name == "count" || has(it, name));
    let is_needed = |name: &&str| plural.is_none_or(|it| *name != "count" && has(it, name));
    names(form).all(is_known) && names(&entry.id).filter(is_needed).all(|name| has(form, name))
}
