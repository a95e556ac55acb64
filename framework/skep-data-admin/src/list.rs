//! The list of a table's rows.

use serde_json::{Value as Json, json};
use skep::orm::Kind;
use skep::prelude::*;

use crate::names::{self, Choice, Names};
use crate::sheet::{Sheet, once_each};
use crate::store::Row;
use crate::text;
use crate::visit::Visit;
use crate::wanted::{Wanted, is_range, of_search};

const PER_PAGE: u64 = 50;

pub(crate) async fn page(visit: &Visit, sheet: &Sheet) -> Result<View> {
    let Wanted { rows, sort, page } = Wanted::read(visit, sheet)?;
    let mut page = sheet.store.page(visit.db(), &rows, page, PER_PAGE).await.map_err(of_search)?;
    let grid = grid(visit, sheet, &sheet.in_list(), &std::mem::take(&mut page.items)).await?;
    let kept = visit.query.iter().filter(|(_, value)| !value.is_empty());
    let state = form_urlencoded::Serializer::new(String::new()).extend_pairs(kept).finish();
    let actions = if visit.rights(sheet.name).change { &sheet.actions[..] } else { &[] };
    Ok(visit
        .page("list", Some(sheet))?
        .with("state", Some(state).filter(|state| !state.is_empty()))
        .with("grid", grid)
        .with("page", page.map(|_| ()))
        .with("sort", sort)
        .with("q", (!sheet.searched.is_empty()).then(|| visit.parameter("q")))
        .with("filters", filters(visit, sheet).await?)
        .with("is_narrowed", !rows.conditions.is_empty())
        .with("actions", actions))
}

/// Rows as a table shows them.
pub(crate) async fn grid(
    visit: &Visit,
    sheet: &Sheet,
    columns: &[usize],
    rows: &[Row],
) -> Result<Json> {
    let names = Names::load(&visit.admin, visit.db(), sheet, columns, rows).await?;
    let heading = |&column: &usize| {
        json!({
            "name": sheet.columns[column].name,
            "title": sheet.title(column),
            "is_sorted": sheet.sorts.iter().any(|(shown, _)| *shown == column),
            "is_label": column == sheet.label,
        })
    };
    let line = |row: &Row| {
        let cells = columns.iter().map(|&column| names.cell(visit, sheet, row, column).shortened());
        json!({"key": row[sheet.key].to_text(), "label": sheet.label_of(row), "cells": Vec::from_iter(cells)})
    };
    Ok(json!({
        "table": sheet.name,
        "columns": Vec::from_iter(columns.iter().map(heading)),
        "rows": Vec::from_iter(rows.iter().map(line)),
    }))
}

async fn filters(visit: &Visit, sheet: &Sheet) -> Result<Vec<Json>> {
    let mut all = Vec::new();
    for at in once_each(sheet.filters.iter().copied()) {
        let column = &sheet.columns[at];
        let (name, title) = (column.name, sheet.title(at));
        if is_range(column) {
            let [from, to] = ["from", "to"].map(|end| visit.parameter(&format!("{name}_{end}")));
            all.push(
                json!({"name": name, "title": title, "is_range": true, "from": from, "to": to}),
            );
            continue;
        }
        let sent = Some(visit.parameter(name)).filter(|text| !text.is_empty());
        let chosen = sent.and_then(|text| text::parse(&visit.site, column, text).ok());
        let choices = match column.refers_to {
            Some(table) => names::picker(visit, table, Vec::from_iter(chosen.clone())).await?,
            None => fixed_choices(column.kind, column.choices),
        };
        all.push(json!({
            "name": name,
            "title": title,
            "value": chosen.map(|value| value.to_text()),
            "choices": choices,
            "is_variant": !column.choices.is_empty(),
            "source": column.refers_to.filter(|table| visit.rights(table).view),
        }));
    }
    Ok(all)
}

/// Those of a boolean or an enum.
pub(crate) fn fixed_choices(kind: Kind, variants: &[&str]) -> Vec<Choice> {
    let choice = |value: &str, label: String| Choice { value: value.into(), label };
    match kind {
        Kind::Bool => vec![choice("true", t!("Yes")), choice("false", t!("No"))],
        _ => variants.iter().map(|name| choice(name, name.to_string())).collect(),
    }
}
