//! Deleting rows, and the app's bulk actions.

use serde_json::json;
use skep::orm::schema::{Dependants, Fate};
use skep::orm::{self, Value};
use skep::prelude::*;

use crate::row::Snapshot;
use crate::save::{Failure, atomically};
use crate::sent::Sent;
use crate::sheet::Sheet;
use crate::store::{Condition, Row, Selection};
use crate::visit::Visit;
use crate::wanted::refused;
use crate::{Acting, history, text};

const MOST_ROWS: usize = 200;

/// The chosen rows that still exist, in the order of their keys, in which they are also locked.
pub(crate) async fn chosen(visit: &Visit, sheet: &Sheet, sent: &Sent) -> Result<Vec<Row>> {
    let keys =
        sent.texts("id").iter().map(|key| text::parse(&visit.site, &sheet.columns[sheet.key], key));
    let keys = keys.collect::<Result<Vec<_>, _>>().map_err(|why| refused(format!("id: {why}")))?;
    if keys.len() > MOST_ROWS {
        return Err(refused(format!("Choose at most {MOST_ROWS} rows.")));
    }
    let rows = Selection::by(sheet.key, [Condition::Among(sheet.key, keys)]);
    Ok(sheet.store.first(visit.db(), &rows, MOST_ROWS as u64).await?)
}

/// Some rows, and what would go with them.
pub(crate) struct Deletion<'a> {
    visit: &'a Visit,
    sheet: &'a Sheet,
    rows: Vec<Row>,
    dependants: Vec<Dependants>,
}

impl<'a> Deletion<'a> {
    pub(crate) async fn of(visit: &'a Visit, sheet: &'a Sheet, rows: Vec<Row>) -> Result<Self> {
        let keys = Vec::from_iter(rows.iter().map(|row| row[sheet.key].clone()));
        let dependants = sheet.store.dependants(visit.db(), &keys).await?;
        Ok(Self { visit, sheet, rows, dependants })
    }

    /// A cascade must not delete what the visitor could not delete themselves.
    fn is_forbidden(&self, each: &Dependants) -> bool {
        let is_registered = self.visit.admin.sheet(&each.table).is_some();
        each.fate == Fate::Deleted && is_registered && !self.visit.rights(&each.table).delete
    }

    pub(crate) fn page(&self, message: Option<&str>) -> Result<View> {
        let Self { visit, sheet, rows, dependants } = self;
        let row =
            |row: &Row| json!({"key": row[sheet.key].to_text(), "label": sheet.label_of(row)});
        let dependant = |each: &Dependants| {
            let fate = match each.fate {
                _ if self.is_forbidden(each) => "forbidden",
                Fate::Deleted => "deleted",
                Fate::Unlinked => "unlinked",
                _ => "blocks",
            };
            json!({"table": each.table, "count": each.count, "capped": each.capped, "fate": fate})
        };
        Ok(visit
            .page("delete", Some(sheet))?
            .with("rows", Vec::from_iter(rows.iter().map(row)))
            .with("dependants", Vec::from_iter(dependants.iter().map(dependant)))
            .with("is_forbidden", dependants.iter().any(|each| self.is_forbidden(each)))
            .with("message", message))
    }

    /// Deletes all of the rows or none. The inner error is a reason to show.
    pub(crate) async fn run(&self) -> Result<Result<Redirect, String>> {
        let Self { visit, sheet, rows, .. } = self;
        if self.dependants.iter().any(|each| self.is_forbidden(each)) {
            return Err(StatusCode::FORBIDDEN.into());
        }
        let deleted = atomically(visit, async |db| {
            let mut gone = Vec::new();
            for row in rows {
                let before = Snapshot::locked(db, sheet, row[sheet.key].clone()).await?;
                history::record(visit, db, sheet, "Deleted", [Some(&before), None]).await?;
                gone.push(before.row);
            }
            for row in rows {
                match sheet.store.delete(db, row[sheet.key].clone()).await {
                    // It went with an earlier one.
                    Ok(()) | Err(orm::Error::NotFound) => {}
                    Err(error) => return Err(error.into()),
                }
            }
            Ok(gone)
        });
        let gone = match deleted.await {
            Ok(gone) => gone,
            Err(failure) => return reason(failure).map(Err),
        };
        for (row, file) in
            gone.iter().flat_map(|row| sheet.files.iter().map(move |file| (row, file)))
        {
            if let Some(key) = file.key_in(row) {
                (file.release)(&visit.site, key).await;
            }
        }
        let message = match &gone[..] {
            [row] => t!("“{name}” is deleted.", name = sheet.label_of(row)),
            _ => t!(
                "{count} row is deleted.",
                plural = "{count} rows are deleted.",
                count = gone.len()
            ),
        };
        Ok(Ok(Redirect::to(visit.list_url(sheet)?).success(message)))
    }
}

/// Runs one of the app's actions on all of the rows or none.
pub(crate) async fn act(
    visit: &Visit,
    sheet: &Sheet,
    action: usize,
    rows: &[Row],
) -> Result<Redirect> {
    let label = sheet.actions[action];
    let done = atomically(visit, async |db| {
        for key in rows.iter().map(|row| -> Value { row[sheet.key].clone() }) {
            let before = Snapshot::locked(db, sheet, key.clone()).await?;
            let acting = Acting { site: &visit.site, db };
            let values =
                sheet.store.act(action, &acting, key.clone()).await.map_err(Failure::Other)?;
            if !values.is_empty() {
                sheet.store.save(db, Some(key.clone()), values).await?;
            }
            let after = Snapshot::locked(db, sheet, key).await?;
            history::record(visit, db, sheet, label, [Some(&before), Some(&after)]).await?;
        }
        Ok(())
    });
    let (list, count) = (Redirect::to(visit.list_url(sheet)?), rows.len());
    Ok(match done.await {
        Ok(()) => list.success(t!(
            "It is done for {count} row.",
            plural = "It is done for {count} rows.",
            count = count
        )),
        Err(failure) => list.error(reason(failure)?).error("Nothing was changed."),
    })
}

/// What to tell the visitor, unless the fault is ours.
fn reason(failure: Failure) -> Result<String> {
    let error = match failure {
        Failure::Database(orm::Error::Invalid { message, .. }) => return Ok(message),
        Failure::Database(orm::Error::ForeignKeyViolation(_)) => {
            return Ok("Other rows are in the way.".into());
        }
        Failure::Database(orm::Error::NotFound) | Failure::Conflict => {
            return Ok("A row is gone already.".into());
        }
        Failure::Database(error) => error.into(),
        Failure::Other(error) => error,
    };
    if error.status().is_client_error() { Ok(error.message().to_owned()) } else { Err(error) }
}
