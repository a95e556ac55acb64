use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const SAMPLE: &str = r#"# A note
#. For translators
#: views/a.html:3
#, fuzzy, python-brace-format
#| msgid "Old"
msgctxt "verb"
msgid "Open"
msgstr "Otwórz"

#~ msgid "file"
#~ msgid_plural "files"
#~ msgstr[0] "plik"
#~ msgstr[1] "pliki"

# The end
"#;

#[test]
fn a_file_is_written_back_in_one_form_however_it_was_saved() {
    let utf16 = format!("\u{feff}{SAMPLE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [
        SAMPLE.into(),
        format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n")).into_bytes(),
        SAMPLE.replace("Otwórz", "\"\n\"Otw\"\n  \"\\303\\xb3rz").into_bytes(),
        utf16,
    ] {
        assert_eq!(File::parse(&saved).unwrap().to_string(), SAMPLE);
    }
}

#[test]
fn a_broken_file_names_its_line() {
    for (text, expected) in [
        (&b"msgid \"a\"\nmsgstr \"b"[..], "line 2: the closing quote"),
        (b"msgid \"a\"\n\nmsgid \"b\"", "line 3: the entry on line 1 has no msgstr"),
        (b"msgid \"a\"\nmsgstr[0] \"b\"", "line 2: expected msgstr,"),
        (b"msgid \"a\"\nmsgstr \"\"\nmsgid \"a\"\nmsgstr \"\"", "line 3: this msgid is already"),
        (
            b"msgid \"\"\nmsgstr \"charset=GBK\\n\"\n#\xb5",
            "line 3: the file is not UTF-8 (its header says GBK)",
        ),
    ] {
        let error = File::parse(text).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_texts_survive_writing_and_reading(text in "[a\"\\\\\n\r\t #é字]{0,9}", is_obsolete: bool) {
        let (context, plural) = (Some(text.clone()), Some(text.clone()));
        let translations = vec![text.clone(); 2];
        let entry = Entry { context, plural, translations, id: text, is_obsolete, line: 1, ..Entry::default() };
        prop_assert_eq!(File::parse(entry.to_string().as_bytes()).unwrap().entries, [entry]);
    }
}
