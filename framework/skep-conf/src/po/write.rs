//! From entries to the text of a file.

use std::fmt::{Display, Formatter, Result};

use super::{Entry, File};

impl Display for File {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        for (index, entry) in self.entries.iter().enumerate() {
            write!(f, "{}{entry}", if index == 0 { "" } else { "\n" })?;
        }
        if !self.trailing.is_empty() {
            writeln!(f, "\n{}", self.trailing.join("\n"))?;
        }
        Ok(())
    }
}

impl Display for Entry {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        // gettext puts the former msgid of a fuzzy entry last.
        let is_former = |line: &&String| line.starts_with("#|") || line.starts_with("#~|");
        self.comments.iter().filter(|l| !is_former(l)).try_for_each(|l| writeln!(f, "{l}"))?;
        self.references.iter().try_for_each(|place| writeln!(f, "#: {place}"))?;
        if !self.flags.is_empty() {
            writeln!(f, "#, {}", self.flags.join(", "))?;
        }
        self.comments.iter().filter(is_former).try_for_each(|line| writeln!(f, "{line}"))?;
        let mark = if self.is_obsolete { "#~ " } else { "" };
        let mut field = |keyword: &str, text: &str| {
            if !text.trim_end_matches('\n').contains('\n') {
                return writeln!(f, "{mark}{keyword} {}", quote(text));
            }
            writeln!(f, "{mark}{keyword} \"\"")?;
            text.split_inclusive('\n').try_for_each(|line| writeln!(f, "{mark}{}", quote(line)))
        };
        if let Some(context) = &self.context {
            field("msgctxt", context)?;
        }
        field("msgid", &self.id)?;
        let form = |index: usize| self.translations.get(index).map_or("", String::as_str);
        let Some(plural) = &self.plural else { return field("msgstr", form(0)) };
        field("msgid_plural", plural)?;
        (0..self.translations.len().max(1))
            .try_for_each(|n| field(&format!("msgstr[{n}]"), form(n)))
    }
}

fn quote(text: &str) -> String {
    let escapes = [('\\', r"\\"), ('"', "\\\""), ('\n', r"\n"), ('\r', r"\r"), ('\t', r"\t")];
    let text = escapes.iter().fold(text.to_owned(), |text, (from, to)| text.replace(*from, to));
    format!("\"{text}\"")
}
