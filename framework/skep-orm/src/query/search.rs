//! A search for several words in several columns.

use super::{AnyColumn, Column, Filter};
use crate::{Error, Kind, Model, Result};

const MOST_WORDS: usize = 10;
const LONGEST: usize = 200;

impl<M: Model> Filter<M> {
    /// The rows that have each word in one of these columns, in any letter case. What stands in
    /// double quotes counts as one word. A text without words gives `None`.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Model)] struct Post { id: i64, title: String, body: String }
    /// let found = skep_orm::Filter::search("red \"wax moth\"", &[&Post::TITLE, &Post::BODY])?;
    /// let query = found.into_iter().fold(Post::query(), |query, found| query.filter(found));
    /// # Ok::<(), skep_orm::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::Invalid`] for more than 200 characters or ten words, a NUL character, or
    /// words without a column to look in, and [`Error::Other`] for a column that is no text.
    pub fn search(text: &str, columns: &[&dyn AnyColumn<M>]) -> Result<Option<Self>> {
        if columns.iter().any(|column| M::table().kinds[column.index()] != Kind::Text) {
            return Err(Error::other("only a text column can be searched"));
        }
        if text.chars().nth(LONGEST).is_some() || text.contains('\0') {
            return Err(Error::refused(format!(
                "Search for a text of at most {LONGEST} characters."
            )));
        }
        let words = words(text);
        if words.len() > MOST_WORDS {
            return Err(Error::refused(format!("Search for at most {MOST_WORDS} words.")));
        }
        let anywhere = |word: &&str| {
            let each =
                columns.iter().map(|it| Column::<M, String>::new(it.index()).icontains(word));
            each.reduce(Self::or).ok_or_else(|| Error::refused("This list cannot be searched."))
        };
        let each: Vec<Self> = words.iter().map(anywhere).collect::<Result<_>>()?;
        Ok(each.into_iter().reduce(Self::and))
    }
}

fn words(search: &str) -> Vec<&str> {
    let parts = search.split('"').enumerate().flat_map(|(place, part)| match place % 2 {
        0 => part.split_whitespace().collect(),
        _ => vec![part.trim()],
    });
    parts.filter(|word| !word.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_phrase_in_quotes_is_one_word() {
        assert_eq!(
            words(" red \"wax  moth\" 蜂\u{3000}box \"\""),
            ["red", "wax  moth", "蜂", "box"]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_search_loses_only_quotes_and_spaces(search in "[ab蜂 \"]{0,12}") {
            let kept = |text: &str| text.replace([' ', '"'], "");
            prop_assert_eq!(kept(&words(&search).concat()), kept(&search));
            prop_assert!(words(&search).iter().all(|word| !word.trim().is_empty()));
        }
    }
}
