//! `${VAR}` and `${VAR||default}` in a value.

use super::sources::variable;

const MAX_NESTING: usize = 8;

/// Replaces the variables in `text`. What a variable holds is never expanded again.
pub(super) fn variables(text: &str, env: &[(String, String)]) -> Result<String, String> {
    expand(text, env, 0)
}

fn expand(mut text: &str, env: &[(String, String)], depth: usize) -> Result<String, String> {
    if depth > MAX_NESTING {
        return Err(format!("defaults nest more than {MAX_NESTING} deep"));
    }
    let mut result = String::new();
    while let Some((before, after)) = text.split_once("${") {
        result.push_str(before);
        if before.ends_with('$') {
            result.push('{');
            text = after;
            continue;
        }
        let malformed = "`${` must start ${NAME} or ${NAME||default}; write `$${` for a plain `${`";
        let end = closing_brace(after).ok_or(malformed)?;
        let (name, default) = match after[..end].split_once("||") {
            Some((name, default)) => (name.trim(), Some(default.trim())),
            None => (after[..end].trim(), None),
        };
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Err(malformed.into());
        }
        match (variable(env, name), default) {
            (None | Some(""), Some(default)) => result.push_str(&expand(default, env, depth + 1)?),
            (Some(value), _) => result.push_str(value),
            (None, None) => {
                return Err(format!(
                    "the environment variable {name} is not set; \
                     set it, or give a default as in ${{{name}||default}}"
                ));
            }
        }
        text = &after[end + 1..];
    }
    Ok(result + text)
}

fn closing_brace(text: &str) -> Option<usize> {
    let mut open = 1_usize;
    text.find(|c| {
        match c {
            '{' => open += 1,
            '}' => open -= 1,
            _ => {}
        }
        open == 0
    })
}
