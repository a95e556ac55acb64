//! What a username may be, and when two are the same.

use unicode_normalization::UnicodeNormalization;
use validator::ValidationError;

const MAX_LENGTH: usize = 30;
/// The size of the column. A few characters fold to many.
const MAX_KEY_LENGTH: usize = 255;

/// The name as it is stored and shown.
pub fn normalize(name: &str) -> String {
    name.trim().nfc().collect()
}

/// The name as it is compared: without case, width or invisible characters.
///
/// It is worked out here because each database has its own idea of case.
pub fn key(name: &str) -> String {
    let visible = name.chars().filter(|&c| !is_invisible(c) && !c.is_control()).nfkc();
    // Through upper case, so that ß meets ss and ς meets σ.
    let folded = visible
        .flat_map(char::to_lowercase)
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase);
    folded.nfc().take(MAX_KEY_LENGTH).collect::<String>().trim().to_owned()
}

pub fn validate(name: &str) -> Result<(), ValidationError> {
    let name = normalize(name);
    let message = if name.chars().any(is_control) {
        "Leave out control characters."
    } else if key(&name).is_empty() {
        "Enter a name."
    } else if name.chars().count() > MAX_LENGTH {
        "Use at most 30 characters."
    } else {
        return Ok(());
    };
    Err(ValidationError::new("username").with_message(message.into()))
}

/// With those that break a line or turn the text around it.
fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Emoji and some scripts need these, but they must not make a second "alice".
fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}' | '\u{180b}'..='\u{180f}'
            | '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{206f}' | '\u{2800}' | '\u{3164}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{ffa0}'
            | '\u{fff0}'..='\u{fffb}' | '\u{1bca0}'..='\u{1bca3}'
            | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}'
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_only_in_case_or_form_share_a_key() {
        for (one, other) in [
            ("Alice", " aLICE "),
            ("É", "e\u{301}"),
            ("Straße", "STRASSE"),
            ("ΟΔΟΣ", "οδος"),
            ("Ａ", "a"),
            ("al\u{200b}ice", "alice"),
        ] {
            assert_eq!(key(one), key(other));
        }
        for (one, other) in [("e", "é"), ("🐝", "🍯"), ("张三", "张四")] {
            assert_ne!(key(one), key(other));
        }
    }

    #[test]
    fn a_name_has_1_to_30_visible_characters_of_any_script() {
        for name in ["a", "👩‍🔬", &"蜂".repeat(30), &"e\u{301}".repeat(30)] {
            assert!(validate(name).is_ok(), "{name}");
        }
        for name in
            ["", "  ", "\u{200b}\u{2800}\u{fff9}\u{1bca0}", "a\nb", "a\u{202e}b", &"蜂".repeat(31)]
        {
            assert!(validate(name).is_err(), "{name:?}");
        }
    }
}
