//! Words for the validator's failures, where the rule gave none of its own.

use validator::ValidationError;

pub(super) fn message(failure: &ValidationError) -> String {
    if let Some(own) = &failure.message {
        return own.to_string();
    }
    let param = |name: &str| failure.params.get(name);
    let unit =
        if param("value").is_some_and(|value| value.is_array()) { "items" } else { "characters" };
    match (failure.code.as_ref(), param("min"), param("max")) {
        ("length", Some(_), _) if param("value").is_some_and(|value| value == "") => {
            super::field::REQUIRED.into()
        }
        ("length", Some(min), Some(max)) => format!("Use {min} to {max} {unit}."),
        ("length", Some(min), None) => format!("Use at least {min} {unit}."),
        ("length", None, Some(max)) => format!("Use at most {max} {unit}."),
        ("range", Some(min), Some(max)) => format!("Enter a number from {min} to {max}."),
        ("range", Some(min), None) => format!("Enter {min} or more."),
        ("range", None, Some(max)) => format!("Enter {max} or less."),
        ("email", ..) => "Enter an email address.".into(),
        ("url", ..) => "Enter a URL.".into(),
        ("must_match", ..) => "This does not match.".into(),
        ("required", ..) => super::field::REQUIRED.into(),
        _ => "This value is not valid.".into(),
    }
}

/// Gives a library's message a capital and a full stop, to match the others.
pub(super) fn sentence(message: &str) -> String {
    let mut letters = message.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
