//! Changes single keys of an app.conf, and leaves every other byte as it is.

use skep_conf::{Kind, as_utf8, classify, normalise};

pub(crate) fn holds_settings(path: &str) -> bool {
    path.starts_with("conf/") && !path.starts_with("conf/locales/")
}

/// Sets a key wherever the file has it, or else in a new first line.
pub(crate) fn set(file: &[u8], key: &str, value: &str) -> Vec<u8> {
    let line = format!("{key} = {value}");
    let (mut found, file) = (false, as_utf8(file));
    let replaced = replace(&file, key, |_| {
        found = true;
        Some(line.clone())
    });
    if found { replaced } else { [line.as_bytes(), b"\n", &file].concat() }
}

/// Puts what `change` makes of the key's value in the place of each line that sets it.
pub(crate) fn replace(
    file: &[u8],
    key: &str,
    mut change: impl FnMut(&str) -> Option<String>,
) -> Vec<u8> {
    replace_pairs(file, |name, value| (normalise(name) == normalise(key)).then(|| change(value))?)
}

/// Drops a secret that is written out, and keeps one that comes from `${VARIABLE}`.
pub(crate) fn without_secret(file: &[u8], key: &str) -> Vec<u8> {
    replace_pairs(file, |name, value| {
        let name = name.split_once("::").map_or(name, |(_section, name)| name);
        let is_variable = value.contains("${") && !value.contains("||");
        (normalise(name) == normalise(key) && !is_variable)
            .then(|| format!("# Set APP_{} in the environment.", key.to_uppercase()))
    })
}

fn replace_pairs(file: &[u8], mut change: impl FnMut(&str, &str) -> Option<String>) -> Vec<u8> {
    let is_line_end = |byte: &u8| matches!(byte, b'\r' | b'\n');
    let mut result = Vec::new();
    for line in as_utf8(file).split_inclusive(is_line_end) {
        let new = match classify(&String::from_utf8_lossy(line)) {
            Ok(Kind::Pair(name, value)) => change(name, value),
            _ => None,
        };
        match new {
            Some(new) => result.extend(new.bytes().chain(line.last().copied().filter(is_line_end))),
            None => result.extend(line),
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_set_however_the_file_spells_it() {
        let file = b"\xef\xbb\xbf RunMode=dev # x\r\n# run_mode = caf\xe9\r\n";
        assert_eq!(set(file, "run_mode", "prod"), b"run_mode = prod\r\n# run_mode = caf\xe9\r\n");
        assert_eq!(set(b"\xff\xfe[\0a\0]\0", "run_mode", "prod"), b"run_mode = prod\n[a]");
    }

    #[test]
    fn a_secret_that_names_its_section_is_dropped() {
        let kept = without_secret(b"a = 1\rprod::secret_key = abc\r", "secret_key");
        assert_eq!(kept, b"a = 1\r# Set APP_SECRET_KEY in the environment.\r");
    }

    #[test]
    fn only_a_secret_that_is_written_out_is_dropped() {
        let kept = without_secret(b"secretkey = abc\nsecret_key = ${KEY}", "secret_key");
        assert_eq!(kept, b"# Set APP_SECRET_KEY in the environment.\nsecret_key = ${KEY}");
    }
}
