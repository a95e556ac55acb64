//! SQL that the app writes itself.

use std::borrow::Cow;
use std::fmt::Write;

use futures_util::Stream;

use crate::statement::{Sharing, Statement, shared};
use crate::{Db, Engine, Error, Executor, Field, FromRow, Operand, Result, Value};

/// Starts one statement. On every engine, each `?` outside quotes and comments takes a bound value.
///
/// Never build the text from a visitor's input: [`bind`](Sql::bind) it.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
/// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
/// #     .execute(&db).await?;
/// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
/// let changed = sql("UPDATE post SET views = ? WHERE title = ?").bind(0_i64).bind("Bees");
/// assert_eq!(changed.execute(&db).await?, 1);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Nothing fails until the statement runs. Bad SQL then gives [`Error::Other`], and so does
/// `BEGIN` on a [`Db`]. Use [`Db::begin`] to start a transaction.
pub fn sql(text: impl Into<Cow<'static, str>>) -> Sql {
    Sql { text: text.into(), values: Vec::new() }
}

/// A statement from [`sql`], and its values.
#[derive(Debug)]
#[must_use]
pub struct Sql {
    pub(crate) text: Cow<'static, str>,
    pub(crate) values: Vec<Value>,
}

impl Sql {
    /// Gives the next `?` its value.
    pub fn bind<T: Field>(mut self, value: impl Operand<T>) -> Self {
        self.values.push(value.into_value());
        self
    }

    /// Runs it, and returns how many rows it matched.
    pub async fn execute(self, db: &dyn Executor) -> Result<u64> {
        Ok(db.run(self.build(db.engine())).await?.affected)
    }

    /// Every row, as a model or a tuple.
    ///
    /// A model reads its columns by name, and a tuple reads them by position.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
    /// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
    /// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
    /// # let db = file.connect().await;
    /// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
    /// #     .execute(&db).await?;
    /// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
    /// let posts: Vec<Post> = sql("SELECT * FROM post").fetch_all(&db).await?;
    /// assert_eq!(posts.len(), 2);
    ///
    /// let (most,): (i64,) = sql("SELECT max(views) FROM post").fetch_one(&db).await?;
    /// assert_eq!(most, 30);
    ///
    /// let title = sql("SELECT title FROM post WHERE id = ?").bind(99_i64);
    /// assert_eq!(title.fetch_optional::<(String,)>(&db).await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::Other`] if a column is missing or does not fit its type.
    pub async fn fetch_all<T: FromRow>(self, db: &dyn Executor) -> Result<Vec<T>> {
        db.run(self.build(db.engine())).await?.all()
    }

    /// The first row, if there is one.
    pub async fn fetch_optional<T: FromRow>(self, db: &dyn Executor) -> Result<Option<T>> {
        let mut statement = self.build(db.engine());
        statement.first_only = statement.starts_with("SELECT");
        db.run(statement).await?.first()
    }

    /// The first row, or [`Error::NotFound`].
    pub async fn fetch_one<T: FromRow>(self, db: &dyn Executor) -> Result<T> {
        self.fetch_optional(db).await?.ok_or(Error::NotFound)
    }

    /// The rows one at a time, in flat memory. It holds a connection until it ends.
    pub fn stream<T: FromRow>(self, db: &Db) -> impl Stream<Item = Result<T>> + Unpin + use<T> {
        db.stream(self.build(db.engine()))
    }

    /// As `fetch_optional`, for `SELECT … WHERE key = ?`, which may then go with other lookups.
    /// The key is at `column` in the result, and the server compares it exactly.
    #[doc(hidden)]
    pub async fn look_up<T: FromRow>(self, db: &Db, column: usize) -> Result<Option<T>> {
        let statement = self.build(db.engine()).first_only();
        db.run(Statement { sharing: Sharing::ByColumn(column), ..statement }).await?.first()
    }

    pub(crate) fn build(self, engine: Engine) -> Statement {
        // Without values `?` stays as it is, which makes PostgreSQL's JSON operators usable.
        let is_numbered = engine == Engine::Postgres && !self.values.is_empty();
        let text = if is_numbered { number_placeholders(&self.text).into() } else { self.text };
        Statement::new(shared(text), self.values.into_iter().map(Value::into_sea).collect())
    }
}

/// Turns each `?` into PostgreSQL's `$1`, `$2` and so on.
fn number_placeholders(text: &str) -> String {
    let mut numbered = String::with_capacity(text.len() + 8);
    for (count, piece) in split_at(text, '?', Engine::Postgres).into_iter().enumerate() {
        if count > 0 {
            _ = write!(numbered, "${count}");
        }
        numbered.push_str(piece);
    }
    numbered
}

/// The pieces between each `mark` that is outside the engine's quotes and comments.
pub(crate) fn split_at(text: &str, mark: char, engine: Engine) -> Vec<&str> {
    const SHARED: [(&str, &str); 3] = [("'", "'"), ("\"", "\""), ("/*", "*/")];
    let own: &[(&str, &str)] = match engine {
        Engine::Sqlite => &[("--", "\n"), ("`", "`"), ("[", "]")],
        Engine::Postgres => &[("--", "\n"), ("$$", "$$")],
        Engine::Mysql => &[("-- ", "\n"), ("#", "\n"), ("`", "`")],
    };
    let (mut pieces, mut start, mut closer) = (Vec::new(), 0, None::<&str>);
    let mut next = 0;
    for (at, character) in text.char_indices() {
        let rest = &text[at..];
        match closer {
            _ if at < next => {}
            Some("'" | "\"") if engine == Engine::Mysql && character == '\\' => next = at + 2,
            Some(close) if rest.starts_with(close) => (closer, next) = (None, at + close.len()),
            Some(_) => {}
            None => match SHARED.iter().chain(own).find(|(open, _)| rest.starts_with(open)) {
                Some(&(open, close)) => (closer, next) = (Some(close), at + open.len()),
                None if character == mark => {
                    pieces.push(&text[start..at]);
                    start = at + mark.len_utf8();
                }
                None => {}
            },
        }
    }
    pieces.push(&text[start..]);
    pieces
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn only_marks_outside_quotes_and_comments_are_numbered(inner in "[a?é -]{0,8}", any in "[?'\"/*$é\n-]{0,12}") {
            number_placeholders(&any);
            let quoted = format!("'{inner}''?' \"{inner}\" /*{inner}*/ $${inner}$$ --{inner}\n");
            prop_assert_eq!(number_placeholders(&format!("? - {quoted} / ?")), format!("$1 - {quoted} / $2"));
        }

        #[test]
        fn splitting_loses_nothing_and_knows_mysqls_quotes(inner in "[a?é -]{0,8}", any in "[?'`#\\\\é\n-]{0,12}") {
            prop_assert_eq!(split_at(&any, '?', Engine::Mysql).join("?"), any);
            let quoted = format!(" '\\'{inner}\\\\' `{inner}` #{inner}\n");
            let text = format!("a?{quoted}?b");
            prop_assert_eq!(split_at(&text, '?', Engine::Mysql), ["a", &quoted, "b"]);
        }
    }
}
