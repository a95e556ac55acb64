//! Saves a model's form: the row, its links and its files, all or none.

use std::cell::RefCell;

use chrono::{DateTime, SubsecRound, Utc};
use serde_json::Value as Json;

use super::choices::{self, MOST_CHOSEN};
use super::field::{File, FormField};
use super::{ModelForm, key_of};
use crate::actions::form::Sent;
use crate::orm::{self, Column, Executor, Field, Kind, Model, Transaction, Value};
use crate::systems::input::FieldErrors;
use crate::{Error, Input, Result, Valid, View};

const NO_FILE: &str = "Choose a file.";

impl<F: ModelForm> Input<F> {
    /// [Saves](Valid::save) a valid form into `row`. Any other comes back as `view`, with status 422.
    pub async fn save(self, row: F::Model, view: View) -> Result<F::Model> {
        self.or_edit(&row, view).await?.save(row).await
    }

    /// As [`or_show`](Self::or_show), for a view that needs the form's choices.
    ///
    /// Use it in place of [`save`](Self::save) if the action has checks or work of its own.
    pub async fn or_edit(mut self, row: &F::Model, view: View) -> Result<Valid<F>> {
        for field in F::fields() {
            let Some(file) = field.file.filter(|file| !file.is_optional) else { continue };
            let lacks_upload =
                self.value.as_ref().is_some_and(|form| (file.upload)(form).is_none());
            if lacks_upload && file.key_in(row).is_none() {
                self.sent.form.errors.entry(field.name.into()).or_insert(vec![NO_FILE.into()]);
            }
        }
        choices::add::<F>(self.sent.site.db(), Some(row), &mut self.sent.form).await?;
        self.or_show(view)
    }
}

impl<F: ModelForm> Valid<F> {
    /// Copies the form's fields into `row`, and inserts or updates it with its links and files.
    ///
    /// A file stays as it is unless a new one was sent, or `remove_NAME` for an optional one.
    ///
    /// # Errors
    ///
    /// It answers 422, with a message at the field, if a reference leads nowhere, a unique value is
    /// taken, or the model's own rules refuse the row. Nothing is stored then.
    pub async fn save(&self, row: F::Model) -> Result<F::Model> {
        self.save_and(row, async |_, _| Ok(())).await
    }

    /// As [`save`](Self::save), with more work in the same transaction, such as enqueuing a mail.
    ///
    /// After a deadlock the work runs again, so it must change nothing but the database.
    pub async fn save_and(
        &self,
        mut row: F::Model,
        work: impl AsyncFn(&Transaction, &F::Model) -> Result<()>,
    ) -> Result<F::Model> {
        let (fields, before, site) = (F::fields(), row.clone(), &self.sent.site);
        self.copy_to(&mut row);
        keep_times(&self.sent, &fields, &before, &mut row)?;
        let errors = self.check(&fields, &row).await?;
        if !errors.is_empty() {
            return Err(self.sent.clone().with_errors(errors));
        }

        let mut files = Vec::new();
        let mut kept = Ok(());
        for field in &fields {
            let Some(file) = &field.file else { continue };
            let change = match (file.upload)(self) {
                Some(upload) if kept.is_ok() => match (file.keep)(site, upload).await {
                    Ok(key) => Some(Some(key)),
                    Err(error) => {
                        kept = Err(error);
                        None
                    }
                },
                _ => (file.is_optional && is_removed(&self.sent, field.name)).then_some(None),
            };
            files.push((file, change));
        }
        let saved = match kept {
            Ok(()) => self.write(&fields, &files, row, work).await,
            Err(error) => Err(error),
        };
        for (index, (file, change)) in files.iter().enumerate() {
            let unused = match &saved {
                Ok((_, former)) => change.and(former[index]),
                Err(_) => change.flatten(),
            };
            if let Some(key) = unused {
                (file.release)(site, key).await;
            }
        }
        saved.map(|(row, _)| row)
    }

    async fn check(&self, fields: &[FormField<F>], row: &F::Model) -> Result<FieldErrors> {
        let mut errors = FieldErrors::new();
        for field in fields {
            let mut keys = match &field.links {
                Some(links) => (links.keys)(self),
                None => Vec::from_iter(field.column.map(|column| row.column_value(column))),
            };
            keys.retain(|key| !matches!(key, Value::Null(_)));
            let message = match (&field.file, &field.source) {
                (Some(file), _)
                    if !file.is_optional
                        && (file.upload)(self).is_none()
                        && file.key_in(row).is_none() =>
                {
                    NO_FILE.to_owned()
                }
                _ if keys.len() > MOST_CHOSEN => format!("Choose at most {MOST_CHOSEN}."),
                (_, Some(source)) if !source.has(self.sent.site.db(), keys).await? => {
                    "What you chose does not exist. Choose again.".to_owned()
                }
                _ => continue,
            };
            errors.insert(field.name.into(), vec![message]);
        }
        Ok(errors)
    }

    /// The saved row, and the files that it had before.
    async fn write(
        &self,
        fields: &[FormField<F>],
        files: &[(&File<F>, Option<Option<i64>>)],
        row: F::Model,
        work: impl AsyncFn(&Transaction, &F::Model) -> Result<()>,
    ) -> Result<(F::Model, Vec<Option<i64>>)> {
        let failure = RefCell::new(None);
        let attempt = async |transaction: &mut Transaction| {
            let (transaction, mut row) = (&*transaction, row.clone());
            let stored = stored(transaction, &row).await?;
            let mut former = Vec::new();
            for (file, change) in files {
                // From the locked row, in case someone else has replaced it meanwhile.
                let key = file.key_in(stored.as_ref().unwrap_or(&row));
                let value = change.unwrap_or(key).to_value();
                row.set_column(file.column, value).map_err(orm::Error::Other)?;
                former.push(key);
            }
            match stored {
                Some(_) => row.update(transaction).await?,
                None => row = row.insert(transaction).await?,
            }
            for links in fields.iter().filter_map(|field| field.links.as_ref()) {
                (links.set)(transaction, &row, (links.keys)(self)).await?;
            }
            work(transaction, &row).await.map_err(|error| {
                let cause = std::error::Error::source(&error).and_then(|it| it.downcast_ref());
                if matches!(cause, Some(orm::Error::Deadlock(_))) {
                    return orm::Error::Deadlock(error.into());
                }
                failure.replace(Some(error));
                orm::Error::Other("the work beside the form failed".into())
            })?;
            Ok((row, former))
        };
        let saved = self.sent.site.db().transaction(attempt).await;
        saved.map_err(|error| failure.take().unwrap_or_else(|| self.explain(fields, error)))
    }

    fn explain(&self, fields: &[FormField<F>], error: orm::Error) -> Error {
        let is_taken = |field: &&FormField<F>| {
            field.column.is_some_and(|at| error.is_duplicate_of(Column::<F::Model, i64>::new(at)))
        };
        match (fields.iter().find(is_taken), &error) {
            (Some(field), _) => self.reject(field.name, field.taken),
            (_, orm::Error::UniqueViolation { .. }) => self.reject("form", "That already exists."),
            (_, orm::Error::Invalid { field, message, .. }) => {
                let is_meant = |own: &&FormField<F>| own.facts().map(|it| it.field) == *field;
                let own = field.and(fields.iter().find(is_meant)).map(|own| own.name);
                self.reject(own.or(*field).unwrap_or("form"), message.clone())
            }
            _ => error.into(),
        }
    }
}

/// The row as the database has it, locked, or `None` for a new one.
async fn stored<M: Model>(db: &dyn Executor, row: &M) -> orm::Result<Option<M>> {
    let (table, key) = (M::table(), row.column_value(M::table().key));
    if matches!(key, Value::Int(0) | Value::Unsigned(0)) {
        return Ok(None);
    }
    let key = key_of(row).map_err(|error| orm::Error::Other(error.into()))?;
    let has_key = Column::<M, Option<M::Key>>::new(table.key).eq(key);
    let found = M::query().filter(has_key).for_update().first(db).await?;
    // A number other than 0 was given out by the database, so that row has been deleted.
    match found.is_none() && matches!(table.kinds[table.key], Kind::Int | Kind::Unsigned) {
        true => Err(orm::Error::NotFound),
        false => Ok(found),
    }
}

fn is_removed(sent: &Sent, name: &str) -> bool {
    match sent.form.values.get(&format!("remove_{name}")) {
        Some(Json::String(text)) => ["on", "true", "yes", "1"].contains(&text.as_str()),
        other => other == Some(&Json::Bool(true)),
    }
}

/// An input drops microseconds, and cannot tell the two halves of a repeated hour apart. So a time
/// that comes back as it was shown stays as it is stored.
fn keep_times<F: ModelForm>(
    sent: &Sent,
    fields: &[FormField<F>],
    before: &F::Model,
    row: &mut F::Model,
) -> Result<()> {
    let shown = |time: DateTime<Utc>| sent.site.local_time(time).naive_local().trunc_subsecs(3);
    for field in fields {
        let text = sent.form.values.get(field.name).and_then(Json::as_str);
        if let Some(column) = field.column
            && text.is_some_and(|text| text.parse::<DateTime<Utc>>().is_err())
            && let Value::Timestamp(old) = before.column_value(column)
            && let Value::Timestamp(new) = row.column_value(column)
            && shown(old) == shown(new)
        {
            row.set_column(column, Value::Timestamp(old))?;
        }
    }
    Ok(())
}
