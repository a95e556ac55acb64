//! The kinds of value. Each parser's error says what it would have accepted.

use std::fmt::Display;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use ipnet::IpNet;
use skep_conf::{trim, unquote};

pub(super) type Parsed<T> = Result<T, String>;

const DAY: u64 = 24 * 60 * 60;
/// Keeps every deadline that is computed from a setting far from overflowing.
const MAX_DURATION: Duration = Duration::from_secs(3650 * DAY);

pub(super) fn without_comment(text: &str) -> &str {
    let starts_comment = |&(index, mark): &(usize, &str)| {
        // `80;443` is an attempt at a list, and must not quietly become 80.
        let between_digits = text[..index].ends_with(|c: char| c.is_ascii_digit())
            && text[index + 1..].starts_with(|c: char| c.is_ascii_digit());
        mark == "#" || !between_digits
    };
    let end = text.match_indices(['#', ';']).find(starts_comment);
    trim(&text[..end.map_or(text.len(), |(index, _)| index)])
}

pub(super) fn boolean(word: &str) -> Parsed<bool> {
    match word.to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" => Ok(true),
        "false" | "f" | "no" | "n" | "off" | "0" => Ok(false),
        _ => Err("true or false (also yes/no, on/off, 1/0)".into()),
    }
}

pub(super) fn number<T>(word: &str, range: RangeInclusive<T>) -> Parsed<T>
where
    T: FromStr + PartialOrd + Display,
{
    let number = word.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("a whole number from {} to {}", range.start(), range.end()))
}

/// Seconds, or numbers with units as in `1h30m`.
pub(super) fn duration(word: &str) -> Parsed<Duration> {
    let total = word.parse().map(Duration::from_secs).ok().or_else(|| with_units(word));
    total.filter(|total| *total <= MAX_DURATION).ok_or_else(|| {
        "seconds, or a time such as 500ms, 45s, 30m, 1h30m or 7d, up to 3650d".into()
    })
}

fn with_units(word: &str) -> Option<Duration> {
    let mut rest = word;
    let mut total = Duration::ZERO;
    loop {
        let (amount, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
        let (unit, after) =
            after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let unit = match unit.trim().to_lowercase().as_str() {
            "ms" => Duration::from_millis(1),
            "s" => Duration::from_secs(1),
            "m" | "min" => Duration::from_secs(60),
            "h" => Duration::from_secs(60 * 60),
            "d" => Duration::from_secs(DAY),
            _ => return None,
        };
        total = total.checked_add(unit.checked_mul(amount.parse().ok()?)?)?;
        rest = after;
        if rest.is_empty() {
            return Some(total);
        }
    }
}

/// Bytes, a number with a unit, or the `1 << 26` of beego's manual.
pub(super) fn size(word: &str) -> Parsed<usize> {
    let digits = word.find(|c: char| !c.is_ascii_digit()).unwrap_or(word.len());
    let (amount, unit) = word.split_at(digits);
    let shift = match unit.trim().to_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        other => other.strip_prefix("<<").and_then(|shift| shift.trim().parse().ok()),
    };
    let bytes = || amount.parse::<usize>().ok()?.checked_mul(1_usize.checked_shl(shift?)?);
    bytes()
        .filter(|bytes| *bytes > 0)
        .ok_or("bytes, or a size such as 512KB or 32MB, above 0".into())
}

pub(super) fn list(text: &str) -> impl Iterator<Item = &str> {
    text.split(';').map(|item| unquote(trim(item))).filter(|item| !item.is_empty())
}

/// The name of a run mode or a provider.
pub(super) fn name(word: &str) -> Parsed<String> {
    let fits = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.');
    if word.contains(char::is_alphanumeric) && word.chars().all(fits) {
        Ok(word.to_lowercase())
    } else {
        Err("one word of letters, digits, `_` and `-`".into())
    }
}

pub(super) fn cookie_name(word: &str) -> Parsed<String> {
    let fits = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.');
    if !word.is_empty() && word.chars().all(fits) {
        Ok(word.into())
    } else {
        Err("a cookie name of ASCII letters, digits, `_`, `-` and `.`".into())
    }
}

/// An address to listen on; IPv6 loses its brackets.
pub(super) fn address(word: &str) -> Parsed<String> {
    let bare = word.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(word);
    let is_name = word.contains(|c: char| c.is_ascii_alphabetic())
        && word.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '.'));
    if is_name || bare.parse::<IpAddr>().is_ok() {
        Ok(bare.into())
    } else {
        Err("an IP address or host name without a port, such as 127.0.0.1 or 0.0.0.0".into())
    }
}

pub(super) fn base_url(text: &str) -> Parsed<String> {
    let url = text.split_once("://").filter(|(_, rest)| {
        let fits = |c: char| c.is_ascii_graphic() && !"?#@\\\"<>".contains(c);
        !rest.is_empty() && !rest.starts_with(['/', ':']) && rest.chars().all(fits)
    });
    match url.map(|(scheme, rest)| (scheme.to_lowercase(), rest)) {
        // The path goes into links and cookies, and is compared with each request's.
        Some((_, rest)) if !rest.trim_end_matches('/').split('/').skip(1).all(is_plain_segment) => {
            Err("a URL whose path has only ASCII letters, digits, `-`, `_`, `.` and `~`".into())
        }
        Some((scheme, rest)) if scheme == "http" || scheme == "https" => {
            Ok(format!("{scheme}://{}", rest.trim_end_matches('/')))
        }
        _ if text.is_empty() => Ok(String::new()),
        _ => Err("a URL such as https://example.com, in ASCII".into()),
    }
}

fn is_plain_segment(segment: &str) -> bool {
    !matches!(segment, "" | "." | "..")
        && segment.chars().all(|c| c.is_ascii_alphanumeric() || "-_.~".contains(c))
}

/// Hosts and networks hold no comma or space, so those can separate them too.
fn addresses(text: &str) -> impl Iterator<Item = &str> {
    list(text).flat_map(|item| item.split([',', ' ', '\t'])).filter(|item| !item.is_empty())
}

pub(super) fn hosts(text: &str) -> Parsed<Vec<String>> {
    let host = |item: &str| {
        let fits = item.chars().all(|c| c.is_ascii_alphanumeric() || "-_.*:[]".contains(c));
        fits.then(|| item.to_lowercase())
    };
    let hosts: Option<_> = addresses(text).map(host).collect();
    hosts.ok_or("host names separated by `;`, such as example.com;www.example.com".into())
}

pub(super) fn networks(text: &str) -> Parsed<Vec<IpNet>> {
    let network = |item: &str| item.parse().or_else(|_| item.parse::<IpAddr>().map(IpNet::from));
    let networks: Result<_, _> = addresses(text).map(network).collect();
    networks
        .map_err(|_| "addresses or networks separated by `;`, such as 127.0.0.1;10.0.0.0/8".into())
}

pub(super) fn header_value(text: &str) -> Parsed<String> {
    if text.chars().all(|c| c == ' ' || c.is_ascii_graphic()) {
        Ok(text.into())
    } else {
        Err("a header's value: printable ASCII on one line".into())
    }
}

/// beego's `prefix:folder` pairs, as a prefix with one leading `/` and the folder as written.
pub(super) fn static_dirs(text: &str) -> Parsed<Vec<(String, &str)>> {
    // With `;` between the pairs, a folder's name can have spaces.
    let items: Vec<&str> =
        if text.contains(';') { list(text).collect() } else { text.split_whitespace().collect() };
    let mut pairs: Vec<(String, &str)> = Vec::new();
    for item in items {
        let (prefix, folder) = item.split_once(':').unwrap_or((item, item));
        let prefix = format!("/{}", prefix.trim().trim_matches('/'));
        let is_path = prefix == "/" || prefix[1..].split('/').all(is_plain_segment);
        if !is_path || folder.trim().is_empty() || pairs.iter().any(|(seen, _)| *seen == prefix) {
            return Err("pairs of URL prefix and folder, each prefix once and in ASCII, \
                        such as `static download:files/public`"
                .into());
        }
        pairs.push((prefix, folder.trim()));
    }
    Ok(pairs)
}

/// A level, then any number of `target=level`, separated by commas.
pub(super) fn log_level(word: &str, bare_targets: bool) -> Parsed<String> {
    let level = |name: &str| match name.trim().to_lowercase().as_str() {
        "warning" => Some("warn".to_owned()),
        name @ ("off" | "error" | "warn" | "info" | "debug" | "trace") => Some(name.to_owned()),
        _ => None,
    };
    let target = |name: &str| {
        let name = name.trim().replace('-', "_");
        let fits = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':');
        (!name.is_empty() && name.chars().all(fits)).then_some(name)
    };
    let directive = |item: &str| match item.split_once('=') {
        Some((name, value)) => Some(format!("{}={}", target(name)?, level(value)?)),
        None => level(item).or_else(|| Some(target(item).filter(|_| bare_targets)? + "=trace")),
    };
    let directives: Option<Vec<_>> = word.trim_end_matches(',').split(',').map(directive).collect();
    directives
        .map(|directives| directives.join(","))
        .ok_or_else(|| "off, error, warn, info, debug or trace, then any `,target=level`".into())
}
