//! What a project, a model or a field may be called, and the forms of its name.

use heck::{ToPascalCase, ToSnakeCase};
use serde::Serialize;

use crate::Result;

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield";
/// Rust's own crates, cargo's own folders, and the names that Windows keeps.
const NOT_FOR_PROJECTS: &str =
    "alloc app aux build con core deps examples incremental nul prn proc_macro std test";

pub(crate) fn is_among(name: &str, words: &str) -> bool {
    words.split_whitespace().any(|word| word == name)
}

pub(crate) fn is_keyword(name: &str) -> bool {
    is_among(name, KEYWORDS)
}

/// `lock_file` has the names of the packages that the project is built from.
pub(crate) fn check_project(name: &str, lock_file: &str) -> Result<()> {
    let plain = name.replace('-', "_");
    let problem = if !is_identifier(&plain) || plain != plain.to_lowercase() {
        "start with a letter, and use only small letters, digits, `-` and `_`, 50 at most"
    } else if is_keyword(&plain) || is_among(&plain, NOT_FOR_PROJECTS) {
        "Rust or cargo reserves that word"
    } else if lock_file.replace('-', "_").contains(&format!("name = \"{plain}\"")) {
        "one of the project's crates has that name"
    } else {
        return Ok(());
    };
    Err(format!("a project cannot be named {name:?}: {problem}").into())
}

/// Short enough to be part of an index's name on every engine.
fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.len() <= 50
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// The forms of a name, for templates.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Name {
    /// `blog_post`
    pub(crate) snake: String,
    /// `BlogPost`
    pub(crate) pascal: String,
    /// `blog post`
    pub(crate) words: String,
    /// `Blog post`
    pub(crate) label: String,
}

impl Name {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        if !is_identifier(&text.replace('-', "_")) {
            return Err(format!("{text:?} is no name; start with a letter, and use only letters, digits and `_`, 50 at most").into());
        }
        Ok(Self::from_snake(text.to_snake_case()))
    }

    fn from_snake(snake: String) -> Self {
        let words = snake.replace('_', " ");
        Self {
            pascal: snake.to_pascal_case(),
            label: words[..1].to_uppercase() + &words[1..],
            words,
            snake,
        }
    }

    pub(crate) fn plural(&self) -> Self {
        self.inflect(2)
    }

    /// `posts` is taken for `post`, but `data` and `status` stay as they are.
    pub(crate) fn singular(self) -> Self {
        Some(self.inflect(1))
            .filter(|one| self.snake.ends_with('s') && one.plural() == self)
            .unwrap_or(self)
    }

    fn inflect(&self, count: isize) -> Self {
        let (start, last) = self.snake.split_at(self.snake.rfind('_').map_or(0, |at| at + 1));
        let inflected =
            Some(pluralizer::pluralize(last, count, false)).filter(|word| !word.is_empty());
        Self::from_snake(start.to_owned() + &inflected.as_deref().unwrap_or(last).to_lowercase())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_model_name_gives_its_type_and_table() {
        for (given, pascal, table) in [
            ("BlogPost", "BlogPost", "blog_posts"),
            ("category", "Category", "categories"),
            ("person", "Person", "people"),
            ("order-items", "OrderItem", "order_items"),
            ("status", "Status", "statuses"),
            ("address", "Address", "addresses"),
        ] {
            let name = Name::parse(given).unwrap().singular();
            assert_eq!((name.pascal.as_str(), name.plural().snake.as_str()), (pascal, table));
        }
    }

    #[test]
    fn a_project_name_must_suit_cargo() {
        let lock_file = "name = \"serde_json\"";
        check_project("my-shop", lock_file).unwrap();
        for name in ["", "1shop", "type", "test", "My Shop", "蜂", "serde-json"] {
            check_project(name, lock_file).unwrap_err();
        }
    }
}
