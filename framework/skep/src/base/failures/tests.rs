use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::clean::{Cleaner, shape};

fn clean(cause: &str) -> String {
    Cleaner::new(vec!["open sesame".into(), "e".into()]).clean(cause)
}

#[test]
fn values_and_secrets_go_and_names_stay() {
    for (cause, shown) in [
        ("Duplicate entry 'O'Neil' for key 'name'", "Duplicate entry '…' for key 'name'"),
        ("Table 'shop.bees' doesn't exist", "Table 'shop.bees' doesn't exist"),
        (r#"syntax for type integer: "a" b""#, r#"syntax for type integer: "…""#),
        (r#"relation "t" violates constraint "c""#, r#"relation "t" violates constraint "c""#),
        ("Key (name)=(ann) exists", "Key (name)=(…)"),
        ("Failing row contains (1, ann).", "Failing row contains (…)"),
        ("unknown variant `ann`", "unknown variant `…`"),
        ("called `Option::unwrap()` on a `None`", "called `Option::unwrap()` on a `None`"),
        ("no redis://:p@ss@cache:6379/0?a=b here", "no redis://cache:6379 here"),
        ("550 <ann@example.com>: unknown\r\nuser", "550 … unknown  user"),
        ("sent password=bee and Bearer wasp", "sent password=… and Bearer …"),
        ("card 4111111111111111, key sk_9fJq2LmZx81TbVw0", "card …, key …"),
        ("open sesame was refused", "… was refused"),
    ] {
        assert_eq!(clean(cause), shown);
    }
}

#[test]
fn numbers_and_ids_do_not_change_the_shape() {
    let ids = ["7", "-1.5", "123456789", "3f2a", "67e55044-10b1-426f-9247-bb680e5fe0c8", "1, 2"];
    for id in ids {
        assert_eq!(shape(&clean(&format!("order {id} is lost"))), "order #is lost");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(200) })]

    #[test]
    fn no_quoted_value_shows(value in "[Z蜂'\"` \n\\\\(),=]{0,30}", repeats in prop::sample::select(vec![1, 200])) {
        let value = value.repeat(repeats);
        for cause in [
            format!("Incorrect integer value: '{value}' for column `a`.`b` at row 1"),
            format!("invalid input syntax for type integer: \"{value}\""),
        ] {
            let shown = clean(&cause);
            prop_assert!(!shown.contains(['Z', '蜂']), "{shown}");
        }
    }
}
