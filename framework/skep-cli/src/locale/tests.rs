use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use skep_conf::po::Entry;

use super::{rust, views};

fn ids(found: Vec<Entry>) -> Vec<String> {
    found.into_iter().map(|entry| entry.id).collect()
}

#[test]
fn a_view_gives_its_filtered_texts_and_the_labels_of_components() {
    let view = r#"{# {{ "no" | t }} #}<p label="no">{{- 'a }}' | t }} {{ "no" | trim }}
        {{ ("b" if x == "no" else "c") | t }}{% raw %}{{ "no" | t }}{% endraw %}
        {{<field name="no" label="d" hint={"e" if x else y} confirm={"no" ~ z} />}}"#;
    assert_eq!(ids(views::texts(view)), ["a }}", "b", "c", "d", "e"]);
}

#[test]
fn rust_gives_its_messages_variants_and_filters() {
    let code = r##"// t!("no")
        #[derive(Field)] enum State { #[default] InReview, Done }
        struct Form { #[validate(length(min = 1, message = "a"))] #[form(taken = "b")] x: u8 }
        #[cfg(test)] mod tests { fn f() { t!("no"); } }
        fn f<'a>() { '"'; form.reject("no", r#"c"#); to.error(format!("no")); t!("d \
            e"); Error::new(CODE, if x == "no" { "f" } else { "g" });
            list.filter(Post::IS_OPEN).filter(Post::ID.eq(1)).filter(|n| n < u8::MAX); }"##;
    let expected = ["In review", "Done", "a", "b", "c", "d e", "f", "g", "Is open"];
    assert_eq!(ids(rust::texts(code)), expected);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_string_comes_back_from_rust(text in "[^\\x00]{0,20}") {
        prop_assert_eq!(ids(rust::texts(&format!("t!({text:?})"))), [text]);
    }

    #[test]
    fn broken_source_gives_no_text_without_a_string(source in r"([{}()\[\]%#|/*\\<=é rt!]|\{\{){0,60}") {
        prop_assert!(views::texts(&source).is_empty() && rust::texts(&source).is_empty());
    }
}
