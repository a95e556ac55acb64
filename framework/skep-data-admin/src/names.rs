//! The names of the rows that references lead to, and the choices of a picker.

use std::collections::{HashMap, HashSet};

use serde::Serialize;
use skep::orm::{self, Kind, Value};
use skep::prelude::*;

use crate::sheet::Sheet;
use crate::store::{Condition, Row, Selection};
use crate::visit::Visit;
use crate::{DataAdmin, text};

const MOST_OFFERED: u64 = 30;

#[derive(Clone, PartialEq, Serialize)]
pub(crate) struct Choice {
    pub(crate) value: String,
    pub(crate) label: String,
}

/// One value on a page. A reference leads to a row if the visitor may see that.
#[derive(Serialize)]
pub(crate) struct Cell {
    text: String,
    is_variant: bool,
    table: Option<&'static str>,
    key: String,
}

/// The names of the rows that some rows refer to, by column and key.
pub(crate) struct Names(HashMap<usize, HashMap<String, String>>);

impl Names {
    /// It takes one query for each reference among the columns.
    pub(crate) async fn load(
        admin: &DataAdmin,
        db: &dyn Executor,
        sheet: &Sheet,
        columns: &[usize],
        rows: &[Row],
    ) -> orm::Result<Self> {
        let mut all = HashMap::new();
        for &column in columns {
            let Some(table) = sheet.columns[column].refers_to else { continue };
            let keys = rows.iter().map(|row| row[column].clone()).collect();
            let named = named(admin, db, table, keys).await?;
            all.insert(column, named.into_iter().map(|it| (it.value, it.label)).collect());
        }
        Ok(Self(all))
    }

    pub(crate) fn text(&self, site: &Site, row: &[Value], column: usize) -> String {
        let name = self.0.get(&column).and_then(|names| names.get(&row[column].to_text()));
        name.cloned().unwrap_or_else(|| text::shown(site, &row[column]))
    }

    pub(crate) fn cell(&self, visit: &Visit, sheet: &Sheet, row: &[Value], column: usize) -> Cell {
        let (about, key) = (&sheet.columns[column], row[column].to_text());
        let table = about.refers_to.filter(|table| !key.is_empty() && visit.rights(table).view);
        Cell {
            text: self.text(&visit.site, row, column),
            is_variant: !about.choices.is_empty(),
            key: if table.is_some() { key } else { String::new() },
            table,
        }
    }
}

impl Cell {
    pub(crate) fn shortened(self) -> Self {
        Self { text: text::shorten(&self.text), ..self }
    }
}

/// The rows with these keys, less those that do not exist. An unregistered table has no names.
pub(crate) async fn named(
    admin: &DataAdmin,
    db: &dyn Executor,
    table: &str,
    mut keys: Vec<Value>,
) -> orm::Result<Vec<Choice>> {
    let mut seen = HashSet::new();
    keys.retain(|key| !matches!(key, Value::Null(_)) && seen.insert(key.to_text()));
    let Some(sheet) = admin.sheet(table) else {
        let by_key =
            |key: &Value| Choice { value: key.to_text(), label: format!("#{}", key.to_text()) };
        return Ok(keys.iter().map(by_key).collect());
    };
    let mut all = Vec::new();
    for keys in keys.chunks(1000) {
        all.extend(read(db, sheet, Some(Condition::Among(sheet.key, keys.to_vec())), 1000).await?);
    }
    Ok(all)
}

/// The first rows, or the best matches of a search: by key, by the whole name, and by words.
pub(crate) async fn offered(
    visit: &Visit,
    sheet: &Sheet,
    search: &str,
) -> orm::Result<Vec<Choice>> {
    let search = search.trim();
    if search.is_empty() {
        return read(visit.db(), sheet, None, MOST_OFFERED).await;
    }
    let has_text = sheet.columns[sheet.label].kind == Kind::Text;
    let searched = [&sheet.searched[..], &Vec::from_iter(has_text.then_some(sheet.label))].concat();
    let key = text::parse(&visit.site, &sheet.columns[sheet.key], search.trim_start_matches('#'));
    let mut all: Vec<Choice> = Vec::new();
    // The search by words comes first, because it refuses a text that no database should get.
    for condition in [
        (!searched.is_empty()).then(|| Condition::Words(searched, search.into())),
        has_text.then(|| Condition::Named(sheet.label, search.into())),
        key.ok().map(|key| Condition::Among(sheet.key, vec![key])),
    ] {
        if condition.is_some() {
            let better = read(visit.db(), sheet, condition, MOST_OFFERED).await?;
            all.retain(|choice| !better.contains(choice));
            all.splice(..0, better);
        }
    }
    Ok(all)
}

/// What a picker starts with: what is chosen, and some others if the visitor may see them.
pub(crate) async fn picker(visit: &Visit, table: &str, chosen: Vec<Value>) -> Result<Vec<Choice>> {
    let mut all = named(&visit.admin, visit.db(), table, chosen.clone()).await?;
    for key in chosen.iter().map(Value::to_text).filter(|key| !key.is_empty()) {
        if all.iter().all(|choice| choice.value != key) {
            all.push(Choice { label: format!("#{key}"), value: key });
        }
    }
    if let Some(sheet) = visit.admin.sheet(table).filter(|_| visit.rights(table).view) {
        let mut others = offered(visit, sheet, "").await?;
        others.retain(|choice| !all.contains(choice));
        all.extend(others);
    }
    Ok(all)
}

async fn read(
    db: &dyn Executor,
    sheet: &Sheet,
    condition: Option<Condition>,
    most: u64,
) -> orm::Result<Vec<Choice>> {
    let rows = sheet.store.first(db, &Selection::by(sheet.key, condition), most).await?;
    let choice = |row: &Row| Choice { value: row[sheet.key].to_text(), label: sheet.label_of(row) };
    let mut choices: Vec<Choice> = rows.iter().map(choice).collect();
    if sheet.label != sheet.key {
        choices.sort_by_cached_key(|choice| choice.label.to_lowercase());
    }
    Ok(choices)
}
