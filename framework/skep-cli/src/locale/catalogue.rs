//! Merges the texts that were found into a catalogue, without losing a translation.

use std::mem::take;

use skep_conf::po::{Entry, Error, File};

use super::language;
use super::texts::Texts;

/// The flag of an entry that was added by hand, for a text that only exists at run time.
const KEEP: &str = "keep";

/// Adds the fields that gettext's tools expect and the header lacks.
pub(super) fn complete_header(file: &mut File, project: &str, name: &str) {
    let now = chrono::Utc::now().format("%Y-%m-%d %H:%M%z").to_string();
    let fields = [
        ("Project-Id-Version", project),
        ("PO-Revision-Date", &now),
        ("Last-Translator", ""),
        ("Language-Team", ""),
        ("Language", &name.replace('-', "_")),
        ("MIME-Version", "1.0"),
        ("Content-Type", "text/plain; charset=UTF-8"),
        ("Content-Transfer-Encoding", "8bit"),
        ("Plural-Forms", language::plural_forms(name).unwrap_or(language::AS_IN_ENGLISH)),
    ];
    let lacking = fields.iter().filter(|(field, _)| file.header(field).is_none());
    let lacking: Vec<_> = lacking.map(|(field, value)| format!("{field}: {value}")).collect();
    let position = file.entries.iter().position(Entry::is_header);
    let mut header = position.map(|at| file.entries.remove(at)).unwrap_or_default();
    let present = header.translations.concat();
    let lines = present.lines().chain(lacking.iter().map(String::as_str));
    header.translations = vec![lines.flat_map(|line| [line, "\n"]).collect()];
    file.entries.insert(0, header);
}

/// Puts the texts in the order in which they were found. Entries that are not in use go last.
pub(super) fn update(file: &mut File, texts: Texts) -> Result<(), Error> {
    let forms = count_forms(file)?;
    let mut old;
    (file.entries, old) = take(&mut file.entries).into_iter().partition(Entry::is_header);
    old.sort_by_key(|entry| entry.is_obsolete);
    for text in texts.wanted {
        let found = old.iter().position(|entry| is_same(entry, &text));
        let mut entry = found.map_or_else(|| text.clone(), |at| old.remove(at));
        reshape(&mut entry, text.plural, forms);
        file.entries.push(Entry { references: text.references, is_obsolete: false, ..entry });
    }
    for entry in &mut old {
        let is_override = texts.shipped.iter().any(|text| is_same(entry, text));
        if !is_override && !entry.flags.iter().any(|flag| flag == KEEP) {
            entry.is_obsolete = true;
            entry.references.clear();
        }
    }
    old.retain(|entry| !entry.is_obsolete || has_words(entry) || !entry.comments.is_empty());
    old.sort_by_key(|entry| entry.is_obsolete);
    file.entries.extend(old);
    Ok(())
}

pub(super) fn is_same(one: &Entry, other: &Entry) -> bool {
    one.id == other.id && one.context == other.context
}

fn has_words(entry: &Entry) -> bool {
    entry.translations.iter().any(|form| !form.is_empty())
}

fn count_forms(file: &File) -> Result<usize, Error> {
    let count = file
        .header("Plural-Forms")
        .and_then(|rule| rule.split(';').next()?.split_once('=')?.1.trim().parse().ok());
    count.filter(|count| (1..=6).contains(count)).ok_or_else(|| Error {
        line: file.entries.first().map_or(1, |header| header.line),
        message: "Plural-Forms must start with nplurals= and a number from 1 to 6".to_owned(),
    })
}

/// A translation whose plural has changed needs another look. Forms left over become comments.
fn reshape(entry: &mut Entry, plural: Option<String>, forms: usize) {
    let forms = if plural.is_some() { forms } else { 1 };
    let is_changed = entry.plural != plural || entry.translations.len() != forms;
    if is_changed && has_words(entry) && !entry.is_fuzzy() {
        entry.flags.push("fuzzy".to_owned());
    }
    let left_over = entry.translations.iter().skip(forms).filter(|form| !form.is_empty());
    entry.comments.extend(left_over.map(|form| format!("# Earlier form: {form:?}")));
    entry.translations.resize(forms, String::new());
    entry.plural = plural;
}
