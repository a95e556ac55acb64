//! A page of rows, with the search, filters and order that the visitor asked for.

use actix_web::http::StatusCode;
use serde::{Deserialize, Serialize};
use validator::Validate;

use crate::base::words::humanize;
use crate::orm::{
    self, AnyColumn, Column, DynColumn, Executor, Field, Filter, FromModel, Kind, Model, Order,
    Page,
};
use crate::systems::input::Choice;
use crate::{Error, Extract, Request, Result, Valid};

/// The query string of a list: `q`, `sort`, `page`, and a parameter for each filter.
///
/// A visitor can search, filter and sort by the columns that the action names, and by no other.
/// Without `sort`, the row with the highest key comes first.
///
/// ```
/// # use skep::prelude::*;
/// # #[derive(Model)] struct Post { id: i64, title: String, is_draft: bool }
/// # #[derive(serde::Serialize, FromModel)] #[from(Post)] struct PostDetails { title: String }
/// async fn index(list: List<PostDetails>, db: Db) -> Result<View> {
///     let list = list.search(Post::TITLE).filter(Post::IS_DRAFT).sort(Post::TITLE);
///     Ok(View::new("posts/index.html").with("posts", list.page(&db).await?))
/// }
/// ```
///
/// # Errors
///
/// The answer is 400 for an order that is not offered, a value that a filter does not have, and a
/// search of more than 200 characters or ten words.
#[must_use]
pub struct List<R: FromModel> {
    wanted: Wanted,
    parameters: Vec<(String, String)>,
    searched: Vec<DynColumn<R::Model>>,
    conditions: Vec<Filter<R::Model>>,
    filters: Vec<ListFilter>,
    order: Option<Order<R::Model>>,
    sorts: Vec<&'static str>,
    per_page: u64,
    refusal: Option<Error>,
}

#[derive(Deserialize, Validate)]
struct Wanted {
    q: Option<String>,
    sort: Option<String>,
    page: Option<u32>,
}

/// One page of a [`List`]. A view finds the fields of a [`Page`] in it, and `q`, `sort` and `filters`.
#[derive(Debug, Serialize)]
pub struct Listed<R> {
    #[serde(flatten)]
    page: Page<R>,
    q: String,
    sort: String,
    filters: Vec<ListFilter>,
    /// Whether the visitor has searched or filtered.
    is_narrowed: bool,
}

#[derive(Debug, Serialize)]
struct ListFilter {
    name: &'static str,
    label: String,
    value: String,
    choices: Vec<Choice>,
}

impl<R> Listed<R> {
    /// The rows and their numbers alone, as for a JSON answer.
    pub fn into_page(self) -> Page<R> {
        self.page
    }
}

impl<R: FromModel> List<R> {
    /// Lets `q` look in this column. Each word, or phrase in quotes, must be in one such column.
    pub fn search<T: Field<Plain = String>>(mut self, column: Column<R::Model, T>) -> Self {
        self.searched.push(DynColumn::of(&column));
        self
    }

    /// Offers a filter for an enum or a boolean, as the parameter of the field's name.
    pub fn filter<T: Field>(mut self, column: Column<R::Model, T>) -> Self {
        let (name, index) = (name_of(column), column.index());
        let choices: Vec<Choice> = match T::KIND {
            Kind::Bool => [("true", "Yes"), ("false", "No")]
                .map(|(value, label)| Choice {
                    value: value.into(),
                    label: label.into(),
                    is_text: true,
                })
                .into(),
            _ => T::SHAPE.choices.iter().copied().map(Choice::of_variant).collect(),
        };
        let sent = self.parameters.iter().rfind(|(key, _)| key == name);
        let value = sent.map(|(_, value)| value.clone()).unwrap_or_default();
        if choices.is_empty() || ["q", "sort", "page"].contains(&name) {
            let cause = format!(
                "`{name}` cannot be a filter; use an enum or a boolean that is not named q, sort or page"
            );
            self.refusal = Some(Error::internal(cause));
        } else if choices.iter().any(|choice| choice.value == value) {
            self.conditions.push(match T::KIND {
                Kind::Bool => Column::<R::Model, bool>::new(index).eq(value == "true"),
                _ => Column::<R::Model, String>::new(index).eq(&value),
            });
        } else if !value.is_empty() {
            self.refusal = Some(not_among(name, choices.iter().map(|choice| &*choice.value)));
        }
        self.filters.push(ListFilter { name, label: humanize(name), value, choices });
        self
    }

    /// Offers `sort=name` and `sort=-name`. Give the column an index if the table will be large.
    pub fn sort<T: Field>(mut self, column: Column<R::Model, T>) -> Self {
        let (name, wanted) = (name_of(column), self.wanted.sort.as_deref().unwrap_or_default());
        if wanted == name {
            self.order = Some(column.asc());
        } else if wanted.strip_prefix('-') == Some(name) {
            self.order = Some(column.desc());
        }
        self.sorts.push(name);
        self
    }

    /// Leaves out the other rows, whatever the visitor asks for.
    pub fn only(mut self, filter: Filter<R::Model>) -> Self {
        self.conditions.push(filter);
        self
    }

    /// Sets the number of rows on a page, which is 20 at first.
    pub fn per_page(self, per_page: u64) -> Self {
        Self { per_page, ..self }
    }

    /// Reads the page that was asked for. Its total is capped in a very large table.
    pub async fn page(self, db: &dyn Executor) -> Result<Listed<R>> {
        let Self { wanted, searched, conditions, filters, order, sorts, per_page, refusal, .. } =
            self;
        refusal.map_or(Ok(()), Err)?;
        let order = order.ok_or_else(|| not_among("sort", sorts.into_iter()))?;
        let columns = Vec::from_iter(searched.iter().map(|it| it as &dyn AnyColumn<R::Model>));
        let found = match Filter::search(wanted.q.as_deref().unwrap_or_default(), &columns) {
            Err(orm::Error::Invalid { message, .. }) => return Err(refused(message)),
            other => other?,
        };
        let is_narrowed = found.is_some() || filters.iter().any(|it| !it.value.is_empty());
        let query = conditions.into_iter().chain(found).fold(R::query(), |all, it| all.filter(it));
        let number = wanted.page.unwrap_or(1).into();
        let page = query.order_by(order).page_capped(db, number, per_page).await?;
        let (q, sort) = (wanted.q.unwrap_or_default(), wanted.sort.unwrap_or_default());
        Ok(Listed { page: page.map(|found| found.row), q, sort, filters, is_narrowed })
    }
}

impl<R: FromModel> Extract for List<R> {
    async fn extract(req: &mut Request) -> Result<Self> {
        let mut wanted = Valid::<Wanted>::extract(req).await?.into_inner();
        let key = Column::<R::Model, <R::Model as Model>::Key>::new(R::Model::table().key);
        wanted.sort.get_or_insert_with(|| format!("-{}", name_of(key)));
        let list = Self {
            wanted,
            parameters: form_urlencoded::parse(req.query_string().as_bytes())
                .into_owned()
                .collect(),
            searched: Vec::new(),
            conditions: Vec::new(),
            filters: Vec::new(),
            order: None,
            sorts: Vec::new(),
            per_page: 20,
            refusal: None,
        };
        Ok(list.sort(key))
    }
}

impl<R: FromModel> std::fmt::Debug for List<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("List").finish_non_exhaustive()
    }
}

fn name_of<M: Model, T>(column: Column<M, T>) -> &'static str {
    M::table().facts[column.index()].field
}

fn not_among<'a>(name: &str, values: impl Iterator<Item = &'a str>) -> Error {
    refused(format!("For {name}, choose one of: {}.", Vec::from_iter(values).join(", ")))
}

fn refused(message: String) -> Error {
    Error::new(StatusCode::BAD_REQUEST, message)
}
