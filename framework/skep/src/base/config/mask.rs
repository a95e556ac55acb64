//! Hides secrets in values that are about to be shown. In doubt it hides too much.

use std::ops::Range;

use skep_conf::normalise;

pub(super) const MASK: &str = "********";

const SECRET_WORDS: [&str; 10] =
    ["pass", "pwd", "secret", "token", "key", "credential", "salt", "private", "auth", "webhook"];
const HARMLESS_WORDS: [&str; 3] = ["keyword", "author", "keyfile"];

/// `text` as it may be shown for the key `name`.
pub(super) fn value(name: &str, text: &str) -> String {
    if !text.is_empty() && looks_secret(name) {
        return MASK.into();
    }
    let mut shown = String::new();
    let mut position = 0;
    for range in secret_parts(text).into_iter().filter(|range| !range.is_empty()) {
        if range.start >= position {
            shown.push_str(&text[position..range.start]);
            shown.push_str(MASK);
        }
        position = position.max(range.end);
    }
    shown + &text[position..]
}

/// Where a URL or a connection string has its secrets, in order.
pub(super) fn secret_parts(text: &str) -> Vec<Range<usize>> {
    let mut parts = named_secrets(text);
    parts.extend(password_before_host(text));
    parts.extend(beego_redis_password(text));
    parts.sort_by_key(|range| range.start);
    parts
}

pub(crate) fn looks_secret(name: &str) -> bool {
    let name = normalise(name);
    let rest = HARMLESS_WORDS.iter().fold(name.clone(), |name, word| name.replace(word, " "));
    name.contains("authoriz") || SECRET_WORDS.iter().any(|word| rest.contains(word))
}

/// `scheme://user:PASSWORD@host`, `https://TOKEN@host`, and Go's `user:PASSWORD@tcp(host)/db`.
fn password_before_host(text: &str) -> Option<Range<usize>> {
    // The last `@`, because people paste passwords without encoding them.
    let end = text.rfind('@')?;
    let colon = text[..end].find(':')?;
    let scheme = &text[..colon];
    let is_go_dsn = ["@tcp(", "@unix(", "@/", "@("].iter().any(|net| text[end..].starts_with(net));
    if is_go_dsn || !text[colon..end].starts_with("://") {
        let is_prose = scheme == "mailto" || text[colon + 1..].starts_with(' ');
        return (is_go_dsn || !is_prose).then_some(colon + 1..end);
    }
    let user = colon + "://".len();
    match text[user..end].find(':') {
        Some(colon) => Some(user + colon + 1..end),
        None if ["postgres", "postgresql", "mysql", "mariadb"].contains(&scheme) => None,
        None => Some(user..end),
    }
}

/// `?password=SECRET&…`, `password=SECRET …` and `"password": "SECRET"`.
fn named_secrets(text: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let mut start = 0;
    for (index, separator) in text.match_indices(['=', ':']) {
        let before = text[start..index].trim_end();
        start = index + 1;
        if separator == ":" && !before.ends_with('"') {
            continue;
        }
        let before = before.trim_end_matches('"');
        let lead = before.trim_end_matches(|c: char| c.is_alphanumeric() || matches!(c, '_' | '-'));
        if !looks_secret(&before[lead.len()..]) {
            continue;
        }
        // Only in a query is it certain where the value ends.
        match text[start..].find('&').filter(|_| lead.ends_with(['?', '&'])) {
            Some(length) => found.push(start..start + length),
            None => {
                found.push(start..text.len());
                break;
            }
        }
    }
    found
}

/// beego's `host:6379,pool size,PASSWORD,db`.
fn beego_redis_password(text: &str) -> Option<Range<usize>> {
    let mut fields = text.splitn(3, ',');
    let (address, pool, rest) = (fields.next()?, fields.next()?, fields.next()?);
    let fits = address.contains(':') && pool.trim().chars().all(|c| c.is_ascii_digit());
    fits.then_some(text.len() - rest.len()..text.len())
}
