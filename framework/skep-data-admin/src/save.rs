//! Saves a row's form, with its links, files and history, all or none.

use skep::orm::{self, Kind, Transaction, Value};
use skep::prelude::*;

use crate::form::{Form, Messages, is_required};
use crate::row::Snapshot;
use crate::sent::Sent;
use crate::visit::Visit;
use crate::{history, names, text};

const TRIES: u32 = 8;
const REQUIRED: &str = "This field is required.";
const GONE: &str = "What you chose does not exist. Choose again.";
const CONFLICT: &str = "Someone else has changed this since you opened it, so nothing was saved. \
                        Open it again in another tab, and repeat your change there.";

/// Why a change was not made.
pub(crate) enum Failure {
    Conflict,
    Database(orm::Error),
    Other(Error),
}

impl From<orm::Error> for Failure {
    fn from(error: orm::Error) -> Self {
        Self::Database(error)
    }
}

/// Runs `work` in a transaction, and again after a deadlock.
pub(crate) async fn atomically<T>(
    visit: &Visit,
    work: impl AsyncFn(&Transaction) -> Result<T, Failure>,
) -> Result<T, Failure> {
    for tries in 1.. {
        let transaction = visit.db().begin().await?;
        match work(&transaction).await {
            Ok(done) => return Ok(transaction.commit().await.map(|()| done)?),
            Err(failure) => {
                _ = transaction.rollback().await;
                if tries == TRIES || !matches!(failure, Failure::Database(orm::Error::Deadlock(_)))
                {
                    return Err(failure);
                }
            }
        }
    }
    unreachable!("the last try returns")
}

/// What the form would change.
#[derive(Default)]
struct Changes {
    values: Vec<(usize, Value)>,
    links: Vec<Vec<Value>>,
    messages: Messages,
}

/// The saved row, or the status and the messages with which the form comes back.
pub(crate) async fn save(
    form: Form<'_>,
    sent: &Sent,
) -> Result<Result<Snapshot, (StatusCode, Messages)>> {
    let Form { visit, sheet, stored, .. } = form;
    let conflict = || (StatusCode::CONFLICT, Messages::from([("", CONFLICT.into())]));
    if stored.is_some_and(|stored| !stored.has_stamp(&visit.site, sent.text("_stamp"))) {
        return Ok(Err(conflict()));
    }
    let mut changes = Changes::default();
    changes.read_columns(form, sent).await?;
    changes.read_links(form, sent).await?;
    changes.read_secrets(form, sent).await?;
    changes.read_files(form, sent);
    if !changes.messages.is_empty() {
        return Ok(Err((StatusCode::UNPROCESSABLE_ENTITY, changes.messages)));
    }

    let mut kept = Vec::new();
    let saved = async {
        for file in &sheet.files {
            let Some(upload) = sent.file(sheet.columns[file.column].name) else { continue };
            let key = (file.keep)(&visit.site, upload).await.map_err(Failure::Other)?;
            kept.push((file, key));
            changes.values.push((file.column, Value::Int(key)));
        }
        atomically(visit, async |transaction| changes.write(form, sent, transaction).await).await
    };
    let saved = saved.await;
    let unused = match &saved {
        Err(_) => kept,
        Ok(after) => Vec::from_iter(sheet.files.iter().filter_map(|file| {
            let former =
                file.key_in(&stored?.row).filter(|key| Some(*key) != file.key_in(&after.row));
            Some((file, former?))
        })),
    };
    for (file, key) in unused {
        (file.release)(&visit.site, key).await;
    }
    let refused = |name, text: &str| {
        Ok(Err((StatusCode::UNPROCESSABLE_ENTITY, Messages::from([(name, text.into())]))))
    };
    match saved {
        Ok(after) => Ok(Ok(after)),
        Err(Failure::Conflict) => Ok(Err(conflict())),
        Err(Failure::Database(orm::Error::Invalid { field, message, .. })) => {
            refused(field.unwrap_or(""), &message)
        }
        Err(Failure::Database(orm::Error::ForeignKeyViolation(_))) => refused("", GONE),
        Err(Failure::Database(orm::Error::UniqueViolation { columns, .. })) => {
            let mut names = form.edited().into_iter().map(|at| sheet.columns[at].name);
            let name = names.find(|name| columns.iter().any(|it| it.eq_ignore_ascii_case(name)));
            refused(name.unwrap_or(""), "Another row has this value already.")
        }
        Err(Failure::Database(error)) => Err(error.into()),
        Err(Failure::Other(error)) => Err(error),
    }
}

impl Changes {
    async fn read_columns(&mut self, form: Form<'_>, sent: &Sent) -> Result<()> {
        let Form { visit, sheet, stored, .. } = form;
        for at in form.edited() {
            let (column, was) = (&sheet.columns[at], stored.map(|stored| &stored.row[at]));
            let is_checkbox = column.kind == Kind::Bool && !column.is_optional;
            let text = match sent.text(column.name) {
                None if was.is_some() && !is_checkbox => continue,
                text => text::lines(text.unwrap_or_default()),
            };
            // What comes back as it was shown stays as it is stored, to the microsecond.
            let shown = was.map(|was| text::input(&visit.site, was));
            let value = match text::parse(&visit.site, column, &text) {
                _ if shown.as_ref() == Some(&text) => continue,
                _ if text.trim().is_empty() && is_required(column) => Err(REQUIRED),
                _ if text.is_empty() && column.is_optional => Ok(Value::Null(column.kind)),
                // A browser leaves off seconds that are zero.
                Ok(value) if shown == Some(text::input(&visit.site, &value)) => continue,
                other => other,
            };
            match (value, column.refers_to) {
                (Err(message), _) => _ = self.messages.insert(column.name, message.into()),
                (Ok(key), Some(table))
                    if !exist(visit, table, std::slice::from_ref(&key)).await? =>
                {
                    self.messages.insert(column.name, GONE.into());
                }
                (Ok(value), _) => self.values.push((at, value)),
            }
        }
        Ok(())
    }

    async fn read_links(&mut self, Form { visit, sheet, .. }: Form<'_>, sent: &Sent) -> Result<()> {
        for links in &sheet.links {
            let keys = sent
                .texts(links.name)
                .iter()
                .map(|key| text::parse(&visit.site, &links.target, key));
            match keys.collect::<Result<Vec<_>, _>>() {
                Ok(keys) if exist(visit, links.target.table, &keys).await? => self.links.push(keys),
                _ => _ = self.messages.insert(links.name, GONE.into()),
            }
        }
        Ok(())
    }

    async fn read_secrets(&mut self, form: Form<'_>, sent: &Sent) -> Result<()> {
        for secret in &form.sheet.secrets {
            let column = &form.sheet.columns[secret.column];
            let message = match sent.text(column.name).unwrap_or_default() {
                "" if form.stored.is_some() || column.is_optional => continue,
                "" => REQUIRED.to_owned(),
                text => match (secret.make)(&form.visit.site, text).await {
                    Ok(value) => {
                        self.values.push((secret.column, value));
                        continue;
                    }
                    Err(error) if error.status().is_client_error() => error.message().to_owned(),
                    Err(error) => return Err(error),
                },
            };
            self.messages.insert(column.name, message);
        }
        Ok(())
    }

    fn read_files(&mut self, Form { sheet, stored, .. }: Form<'_>, sent: &Sent) {
        for file in
            sheet.files.iter().filter(|it| sent.file(sheet.columns[it.column].name).is_none())
        {
            let column = &sheet.columns[file.column];
            if column.is_optional && sent.text(&format!("_remove_{}", column.name)).is_some() {
                self.values.push((file.column, Value::Null(column.kind)));
            } else if !column.is_optional && stored.is_none() {
                self.messages.insert(column.name, "Choose a file.".into());
            }
        }
    }

    async fn write(
        &self,
        form: Form<'_>,
        sent: &Sent,
        db: &Transaction,
    ) -> Result<Snapshot, Failure> {
        let Form { visit, sheet, stored, .. } = form;
        let key = stored.map(|stored| stored.row[sheet.key].clone());
        if let Some(key) = &key {
            let now = Snapshot::locked(db, sheet, key.clone()).await?;
            if !now.has_stamp(&visit.site, sent.text("_stamp")) {
                return Err(Failure::Conflict);
            }
            let same = |(old, new): (&Vec<Value>, &Vec<Value>)| {
                old.iter().all(|key| new.contains(key)) && new.iter().all(|key| old.contains(key))
            };
            if self.values.is_empty() && now.links.iter().zip(&self.links).all(same) {
                return Ok(now);
            }
        }
        let key = sheet.store.save(db, key, self.values.clone()).await?;
        for (links, keys) in sheet.links.iter().zip(&self.links) {
            (links.set)(db, key.clone(), keys.clone()).await?;
        }
        let after = Snapshot::locked(db, sheet, key).await?;
        let action = if stored.is_some() { "Changed" } else { "Added" };
        history::record(visit, db, sheet, action, [stored, Some(&after)]).await?;
        Ok(after)
    }
}

async fn exist(visit: &Visit, table: &str, keys: &[Value]) -> Result<bool> {
    let found = names::named(&visit.admin, visit.db(), table, keys.to_vec()).await?;
    let is_found = |key: &Value| {
        matches!(key, Value::Null(_)) || found.iter().any(|it| it.value == key.to_text())
    };
    Ok(keys.iter().all(is_found))
}
