//! The record of who changed what.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use skep::orm::{self, Value};
use skep::prelude::*;

use crate::names::named;
use crate::row::Snapshot;
use crate::sheet::Sheet;
use crate::visit::Visit;

const PER_PAGE: u64 = 25;

#[derive(Model)]
#[model(table = "skep_data_admin_history")]
struct Entry {
    id: i64,
    table_name: String,
    row_key: String,
    row_label: String,
    action: String,
    staff_id: String,
    staff_name: String,
    /// A list of [`Change`], as JSON.
    changes: String,
    #[model(created)]
    created_at: DateTime<Utc>,
}

/// A secret has neither value.
#[derive(Serialize, Deserialize)]
struct Change {
    field: String,
    from: Option<String>,
    to: Option<String>,
}

/// Records what has become of a row. A save that changed nothing is not recorded.
pub(crate) async fn record(
    visit: &Visit,
    db: &dyn Executor,
    sheet: &Sheet,
    action: &str,
    [before, after]: [Option<&Snapshot>; 2],
) -> orm::Result<()> {
    let Some(row) = after.or(before).map(|it| &it.row) else { return Ok(()) };
    let changes = changes(visit, db, sheet, [before, after]).await?;
    if changes.is_empty() && action == "Changed" {
        return Ok(());
    }
    let entry = Entry {
        id: 0,
        table_name: sheet.name.into(),
        row_key: fitted(&row[sheet.key].to_text()),
        row_label: sheet.label_of(row),
        action: fitted(action),
        staff_id: fitted(&visit.staff.id),
        staff_name: fitted(&visit.staff.name),
        changes: json!(changes).to_string(),
        created_at: DateTime::default(),
    };
    entry.insert(db).await.map(drop)
}

fn fitted(text: &str) -> String {
    text.chars().take(255).collect()
}

async fn changes(
    visit: &Visit,
    db: &dyn Executor,
    sheet: &Sheet,
    sides: [Option<&Snapshot>; 2],
) -> orm::Result<Vec<Change>> {
    let names = async |table: &str, keys: Vec<Value>| -> orm::Result<String> {
        let all = named(&visit.admin, db, table, keys).await?.into_iter();
        let both = all.map(|it| {
            if it.label == format!("#{}", it.value) {
                it.label
            } else {
                format!("{} (#{})", it.label, it.value)
            }
        });
        Ok(Vec::from_iter(both).join(", "))
    };
    let mut changes = Vec::new();
    for (at, column) in sheet.columns.iter().enumerate() {
        let [old, new] =
            sides.map(|it| it.map(|it| &it.row[at]).filter(|it| !matches!(it, Value::Null(_))));
        let file = sheet.files.iter().find(|file| file.column == at);
        let field = sheet.title(at).to_owned();
        if old == new || column.is_key || column.is_automatic {
            continue;
        } else if sheet.secrets.iter().any(|secret| secret.column == at) {
            changes.extend(sides[1].map(|_| Change { field, from: None, to: None }));
        } else if file.is_some() || sheet.shown().contains(&at) {
            let text = async |value: Option<&Value>| -> orm::Result<Option<String>> {
                Ok(Some(match (value, file, column.refers_to) {
                    (None, ..) => String::new(),
                    (Some(Value::Int(key)), Some(file), _) => {
                        (file.name)(db, *key).await?.unwrap_or_default()
                    }
                    (Some(key), _, Some(table)) => names(table, vec![key.clone()]).await?,
                    (Some(value), ..) => value.to_text(),
                }))
            };
            changes.push(Change { field, from: text(old).await?, to: text(new).await? });
        }
    }
    for (at, links) in sheet.links.iter().enumerate() {
        let [old, new] = sides.map(|it| it.map(|it| it.links[at].clone()).unwrap_or_default());
        if old != new {
            let (from, to) =
                (names(links.target.table, old).await?, names(links.target.table, new).await?);
            changes.push(Change { field: links.name.into(), from: Some(from), to: Some(to) });
        }
    }
    Ok(changes)
}

/// One page of a row's history, which outlives the row.
pub(crate) async fn of_row(visit: &Visit, sheet: &Sheet, key: &str) -> Result<Page<Json>> {
    let own = Entry::TABLE_NAME.eq(sheet.name).and(Entry::ROW_KEY.eq(fitted(key)));
    let number = visit.parameter("page").parse::<u32>().unwrap_or(1).into();
    let page =
        Entry::query().filter(own).order_by(Entry::ID.desc()).page(visit.db(), number, PER_PAGE);
    Ok(page.await?.map(shown))
}

/// The last changes to the tables that the visitor may see.
pub(crate) async fn recent(visit: &Visit) -> Result<Vec<Json>> {
    let open = Entry::query().filter(Entry::TABLE_NAME.is_in(visit.viewable()));
    let last = open.order_by(Entry::ID.desc()).limit(10).all(visit.db()).await?;
    Ok(last.into_iter().map(shown).collect())
}

fn shown(entry: Entry) -> Json {
    json!({
        "table": entry.table_name,
        "key": entry.row_key,
        "label": entry.row_label,
        "action": entry.action,
        "staff_id": entry.staff_id,
        "staff": entry.staff_name,
        "time": entry.created_at,
        "changes": serde_json::from_str::<Vec<Change>>(&entry.changes).unwrap_or_default(),
    })
}
