//! A file's name, as it is kept and as it is sent.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

const LONGEST: usize = 255;
const ENCODED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// Drops folders and invisible characters. A long name loses its middle, and keeps its extension.
pub(crate) fn clean(name: &str) -> String {
    // These turn text around, so that `gpj.exe` reads as `exe.jpg`.
    let is_override = |c: &char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let base = name.rsplit(['/', '\\']).next().unwrap_or_default();
    let mut kept: Vec<char> = base.chars().filter(|c| !c.is_control() && !is_override(c)).collect();
    if kept.len() > LONGEST {
        kept.drain(LONGEST - 16..kept.len() - 16);
    }
    if kept.iter().all(|c| matches!(c, '.' | ' ')) {
        "file".into()
    } else {
        String::from_iter(kept)
    }
}

/// A `Content-Disposition` by RFC 6266: a plain name for old clients, and then the real one.
pub(crate) fn disposition(is_inline: bool, name: &str) -> String {
    let is_plain = |c: char| matches!(c, ' '..='~') && !matches!(c, '"' | '\\' | '%' | ';');
    let plain = name.replace(|c| !is_plain(c), "_");
    let way = if is_inline { "inline" } else { "attachment" };
    format!("{way}; filename=\"{plain}\"; filename*=UTF-8''{}", utf8_percent_encode(name, ENCODED))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use skep::prelude::header::{ContentDisposition, HeaderValue};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_name_is_read_back_from_its_header(name in "[a\"\\\\%;=' \r\n\0é蜂🐝]{1,12}") {
            let header = HeaderValue::from_str(&disposition(false, &name)).unwrap();
            let parsed = ContentDisposition::from_raw(&header).unwrap();
            prop_assert_eq!(parsed.parameters.len(), 2);
            prop_assert_eq!(&parsed.get_filename_ext().unwrap().value, name.as_bytes());
        }

        #[test]
        fn any_name_fits_its_column_and_keeps_its_extension(stem in "[a蜂\0\n\u{202e}]{0,900}") {
            let name = clean(&format!("../{stem}.pdf"));
            prop_assert!(name.chars().count() <= LONGEST);
            prop_assert_eq!(name.trim_start_matches(['a', '蜂']), ".pdf");
        }
    }
}
