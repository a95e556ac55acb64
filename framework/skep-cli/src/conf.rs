//! Changes single keys of an app.conf, and leaves every other byte as it is.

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
    let plain = |name: &str| name.trim().replace(['_', '-'], "").to_lowercase();
    let mut result = Vec::new();
    for line in as_utf8(file).split_inclusive(|&byte| byte == b'\n') {
        let text = String::from_utf8_lossy(line);
        match text
            .split_once('=')
            .filter(|(name, _)| plain(name) == plain(key))
            .and_then(|(_, value)| change(value))
        {
            Some(new) => {
                result.extend((new + &text[text.trim_end_matches(['\r', '\n']).len()..]).bytes())
            }
            None => result.extend(line),
        }
    }
    result
}

/// Drops a secret that is written out, and keeps one that comes from `${VARIABLE}`.
pub(crate) fn without_secret(file: &[u8], key: &str) -> Vec<u8> {
    let is_variable = |value: &str| value.contains("${") && !value.contains("||");
    replace(file, key, |value| {
        (!is_variable(value))
            .then(|| format!("# Set APP_{} in the environment.", key.to_uppercase()))
    })
}

/// Comments may be in any encoding, so only UTF-16 is converted.
fn as_utf8(file: &[u8]) -> Vec<u8> {
    match encoding_rs::Encoding::for_bom(file) {
        Some((encoding, mark)) if encoding == encoding_rs::UTF_8 => file[mark..].to_vec(),
        Some((encoding, _)) => encoding.decode(file).0.into_owned().into_bytes(),
        None => file.to_vec(),
    }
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
    fn only_a_secret_that_is_written_out_is_dropped() {
        let kept = without_secret(b"secretkey = abc\nsecret_key = ${KEY}", "secret_key");
        assert_eq!(kept, b"# Set APP_SECRET_KEY in the environment.\nsecret_key = ${KEY}");
    }
}
