//! Loads the related rows of a whole list at once. Each result lines up with the list.

use std::collections::{HashMap, HashSet};

use super::{AnyColumn, Column, Filter, Query};
use crate::statement::MAX_VALUES;
use crate::{Executor, Field, Model, Result, Value};

impl<M: Model> Query<M> {
    /// The row that each child refers to, in one query:
    /// `User::query().belongs_to(db, &posts, Post::USER_ID)`.
    ///
    /// A child whose row is missing, or is filtered out, gets `None`.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Clone, Model)] struct User { id: i64, name: String }
    /// # #[derive(Clone, Model)] struct Post { id: i64, user_id: i64 }
    /// # async fn example(db: Db) -> skep_orm::Result<()> {
    /// let posts = Post::query().all(&db).await?;
    /// let authors = User::query().belongs_to(&db, &posts, Post::USER_ID).await?;
    /// let rows: Vec<(Post, Option<User>)> = posts.into_iter().zip(authors).collect();
    /// # Ok(()) }
    /// ```
    pub async fn belongs_to<C: Model, T: Field<Plain = M::Key>>(
        self,
        db: &dyn Executor,
        children: &[C],
        foreign_key: Column<C, T>,
    ) -> Result<Vec<Option<M>>>
    where
        M: Clone,
    {
        let wanted = column_of(children, foreign_key.index());
        let found = self.load(db, M::table().key, &wanted).await?;
        Ok(line_up(found, M::table().key, &wanted).into_iter().map(|mut rows| rows.pop()).collect())
    }

    /// The rows that refer to each parent, in one query and in this query's order:
    /// `Post::query().has_many(db, &users, Post::USER_ID)`.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Clone, Model)] struct User { id: i64, name: String }
    /// # #[derive(Clone, Model)] struct Post { id: i64, user_id: i64 }
    /// # async fn example(db: Db) -> skep_orm::Result<()> {
    /// let users = User::query().all(&db).await?;
    /// let posts = Post::query().has_many(&db, &users, Post::USER_ID).await?;
    /// for (user, posts) in users.iter().zip(posts) {
    ///     println!("{} wrote {} posts", user.name, posts.len());
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn has_many<P: Model, T: Field<Plain = P::Key>>(
        self,
        db: &dyn Executor,
        parents: &[P],
        foreign_key: Column<M, T>,
    ) -> Result<Vec<Vec<M>>>
    where
        M: Clone,
    {
        let wanted = column_of(parents, P::table().key);
        Ok(line_up(
            self.load(db, foreign_key.index(), &wanted).await?,
            foreign_key.index(),
            &wanted,
        ))
    }

    /// The rows that a join table links to each owner, in two queries and in this query's order:
    /// `Tag::query().many_to_many(db, &posts, PostTag::POST_ID, PostTag::TAG_ID)`.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Clone, Model)] struct Tag { id: i64 }
    /// # #[derive(Model)] struct Post { id: i64 }
    /// #[derive(Model)]
    /// struct PostTag {
    ///     id: i64,
    ///     post_id: i64,
    ///     tag_id: i64,
    /// }
    ///
    /// # async fn example(db: Db) -> skep_orm::Result<()> {
    /// let posts = Post::query().all(&db).await?;
    /// let tags = Tag::query().many_to_many(&db, &posts, PostTag::POST_ID, PostTag::TAG_ID).await?;
    /// assert_eq!(tags.len(), posts.len());
    /// # Ok(()) }
    /// ```
    pub async fn many_to_many<O: Model, Link: Model>(
        self,
        db: &dyn Executor,
        owners: &[O],
        to_owner: Column<Link, O::Key>,
        to_row: Column<Link, M::Key>,
    ) -> Result<Vec<Vec<M>>>
    where
        M: Clone,
    {
        let wanted = column_of(owners, O::table().key);
        let links = Link::query().load(db, to_owner.index(), &wanted).await?;
        let (linked_owners, linked_rows) =
            (column_of(&links, to_owner.index()), column_of(&links, to_row.index()));
        let (places, links_of_row) = (positions(&wanted), positions(&linked_rows));

        let mut lists = vec![Vec::new(); owners.len()];
        for row in self.load(db, M::table().key, &linked_rows).await? {
            for &link in lookup(&links_of_row, &row.column_value(M::table().key)) {
                lookup(&places, &linked_owners[link])
                    .iter()
                    .for_each(|&place| lists[place].push(row.clone()));
            }
        }
        Ok(lists)
    }

    async fn load(self, db: &dyn Executor, column: usize, values: &[Value]) -> Result<Vec<M>> {
        let mut seen = HashSet::new();
        let distinct: Vec<&Value> = values
            .iter()
            .filter(|value| !value.is_null() && seen.insert(hashable(value)))
            .collect();
        let mut rows = Vec::new();
        for chunk in distinct.chunks(MAX_VALUES) {
            let wanted = Filter::one_of(column, chunk.iter().copied().cloned().collect());
            rows.extend(self.clone().filter(wanted).all(db).await?);
        }
        Ok(rows)
    }
}

fn column_of<M: Model>(rows: &[M], column: usize) -> Vec<Value> {
    rows.iter().map(|row| row.column_value(column)).collect()
}

/// For each of `wanted`, the rows that have it in `column`.
fn line_up<M: Model + Clone>(rows: Vec<M>, column: usize, wanted: &[Value]) -> Vec<Vec<M>> {
    let (places, mut lists) = (positions(wanted), vec![Vec::new(); wanted.len()]);
    for row in rows {
        lookup(&places, &row.column_value(column))
            .iter()
            .for_each(|&place| lists[place].push(row.clone()));
    }
    lists
}

fn positions(values: &[Value]) -> HashMap<String, Vec<usize>> {
    let mut positions: HashMap<String, Vec<usize>> = HashMap::new();
    for (position, value) in values.iter().enumerate() {
        positions.entry(hashable(value)).or_default().push(position);
    }
    positions
}

fn lookup<'a>(positions: &'a HashMap<String, Vec<usize>>, value: &Value) -> &'a [usize] {
    positions.get(&hashable(value)).map_or(&[], Vec::as_slice)
}

/// `Value` has floats, so it cannot be a map's key itself.
pub(super) fn hashable(value: &Value) -> String {
    match value {
        Value::Decimal(number) => number.normalize().to_string(),
        Value::Int(number) => number.to_string(),
        Value::Unsigned(number) => number.to_string(),
        other => format!("{:?}", other.clone().into_sea()),
    }
}
