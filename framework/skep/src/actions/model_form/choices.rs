//! What a form offers for its enums, references and links. It never loads a large table.

use futures_util::future::LocalBoxFuture;
use serde_json::Value as Json;

use super::ModelForm;
use super::field::Key;
use crate::Result;
use crate::orm::{AnyColumn, Column, Db, Field, Filter, Kind, Model, Query, Value};
use crate::systems::input::{Choice, FormState};

/// A table with more rows is searched.
const MOST_LISTED: usize = 200;
const MOST_FOUND: u64 = 20;
const LONGEST_SEARCH: usize = 200;
/// As many as a form can have fields.
pub(super) const MOST_CHOSEN: usize = 1000;

/// The rows that one field can refer to.
pub(super) trait Source {
    /// All of them, unless they are too many.
    fn all<'a>(&'a self, db: &'a Db) -> LocalBoxFuture<'a, Result<Option<Vec<Choice>>>>;

    /// Those that are chosen, and then the best matches.
    fn some<'a>(
        &'a self,
        db: &'a Db,
        chosen: Vec<String>,
        search: &'a str,
    ) -> LocalBoxFuture<'a, Result<Vec<Choice>>>;

    fn has<'a>(&'a self, db: &'a Db, keys: Vec<Value>) -> LocalBoxFuture<'a, Result<bool>>;
}

/// A model's rows, by the column that names them.
pub(super) struct Rows<P, T>(pub(super) Column<P, T>);

impl<P: Model<Key: Key>, T: Field> Rows<P, T> {
    fn key() -> Column<P, P::Key> {
        Column::new(P::table().key)
    }

    async fn read(&self, db: &Db, query: Query<P>) -> Result<Vec<Choice>> {
        let rows = query.order_by(Self::key()).select((Self::key(), self.0)).all(db).await?;
        let choice = |(key, label): (P::Key, T)| {
            let label = Some(label.to_value().to_text()).filter(|label| !label.trim().is_empty());
            let label = label.unwrap_or_else(|| key.to_string());
            Choice { value: key.to_string(), label, is_text: false }
        };
        let mut choices: Vec<Choice> = rows.into_iter().map(choice).collect();
        if T::KIND == Kind::Text {
            choices.sort_by_cached_key(|choice| choice.label.to_lowercase());
        }
        Ok(choices)
    }

    /// Exact matches come first, or a short name would be lost among those that contain it.
    fn matches(&self, search: &str) -> Vec<Filter<P>> {
        if T::KIND != Kind::Text {
            return Vec::from_iter(search.parse::<P::Key>().map(|key| Self::key().eq(key)));
        }
        let label: Column<P, String> = Column::new(self.0.index());
        vec![label.ieq(search), label.icontains(search)]
    }
}

impl<P: Model<Key: Key>, T: Field> Source for Rows<P, T> {
    fn all<'a>(&'a self, db: &'a Db) -> LocalBoxFuture<'a, Result<Option<Vec<Choice>>>> {
        Box::pin(async move {
            let first = self.read(db, P::query().limit(MOST_LISTED as u64 + 1)).await?;
            Ok((first.len() <= MOST_LISTED).then_some(first))
        })
    }

    fn some<'a>(
        &'a self,
        db: &'a Db,
        chosen: Vec<String>,
        search: &'a str,
    ) -> LocalBoxFuture<'a, Result<Vec<Choice>>> {
        Box::pin(async move {
            let keys = chosen.iter().filter_map(|key| key.parse::<P::Key>().ok());
            let mut choices = self.read(db, P::query().filter(Self::key().is_in(keys))).await?;
            for matches in self.matches(search).into_iter().filter(|_| !search.is_empty()) {
                let mut found = self.read(db, P::query().filter(matches).limit(MOST_FOUND)).await?;
                found.retain(|new| choices.iter().all(|known| known.value != new.value));
                choices.extend(found);
            }
            Ok(choices)
        })
    }

    fn has<'a>(&'a self, db: &'a Db, keys: Vec<Value>) -> LocalBoxFuture<'a, Result<bool>> {
        Box::pin(async move {
            let mut keys: Vec<P::Key> =
                keys.into_iter().map(Field::from_value).collect::<Result<_, _>>()?;
            keys.sort_by_cached_key(ToString::to_string);
            keys.dedup_by_key(|key| key.to_string());
            let wanted = keys.len() as u64;
            Ok(wanted == 0 || P::query().filter(Self::key().is_in(keys)).count(db).await? == wanted)
        })
    }
}

/// Fills in `form.choices` and `form.searches`. The choice of a file input is the stored file.
pub(super) async fn add<F: ModelForm>(
    db: &Db,
    row: Option<&F::Model>,
    form: &mut FormState,
) -> Result<()> {
    for field in F::fields() {
        let choices = if let Some(file) = &field.file {
            let Some(key) = row.and_then(|row| file.key_in(row)) else { continue };
            let name = (file.name_of)(db, key).await?;
            Vec::from_iter(name.map(|label| Choice {
                value: key.to_string(),
                label,
                is_text: false,
            }))
        } else if let Some(source) = &field.source {
            if let Some(all) = source.all(db).await? {
                all
            } else {
                let search = texts(form.values.get(&format!("_find_{}", field.name))).concat();
                let search: String = search.trim().chars().take(LONGEST_SEARCH).collect();
                let some = source.some(db, texts(form.values.get(field.name)), &search).await?;
                form.searches.insert(field.name, search);
                some
            }
        } else {
            let names = field.facts().map_or(&[][..], |facts| facts.shape.choices);
            names.iter().copied().map(Choice::of_variant).collect()
        };
        if !choices.is_empty() {
            form.choices.insert(field.name, choices);
        }
    }
    Ok(())
}

/// One value or several, as they were sent or stored.
fn texts(value: Option<&Json>) -> Vec<String> {
    match value {
        Some(Json::Array(all)) => {
            all.iter().take(MOST_CHOSEN).flat_map(|one| texts(Some(one))).collect()
        }
        // PostgreSQL refuses it.
        Some(Json::String(text)) => vec![text.replace('\0', "")],
        Some(Json::Number(number)) => vec![number.to_string()],
        _ => Vec::new(),
    }
}
