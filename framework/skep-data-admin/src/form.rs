//! The page of one row: its form, the values that cannot be changed, and its children.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use skep::orm::{About, Kind, Value};
use skep::prelude::*;

use crate::names::{self, Names};
use crate::row::Snapshot;
use crate::sent::Sent;
use crate::sheet::Sheet;
use crate::store::{Condition, Selection};
use crate::visit::Visit;
use crate::{list, text};

const CHILDREN: usize = 10;

/// Messages by the name of their input. That of the form as a whole has an empty name.
pub(crate) type Messages = BTreeMap<&'static str, String>;

/// What a form is filled from.
#[derive(Clone, Copy)]
pub(crate) struct Form<'a> {
    pub(crate) visit: &'a Visit,
    pub(crate) sheet: &'a Sheet,
    /// `None` for a new row.
    pub(crate) stored: Option<&'a Snapshot>,
    pub(crate) sent: Option<&'a Sent>,
}

/// A text with a default may be left empty, as may an `Option`.
pub(crate) fn is_required(column: &About) -> bool {
    let may_be_empty = column.default.as_ref().is_some_and(|it| it.to_text().is_empty());
    !column.is_optional && column.kind != Kind::Bool && !may_be_empty
}

impl Form<'_> {
    /// A key is set once.
    pub(crate) fn edited(self) -> Vec<usize> {
        let all = crate::sheet::once_each(self.sheet.edited.iter().copied()).into_iter();
        all.filter(|&at| self.stored.is_none() || at != self.sheet.key).collect()
    }

    pub(crate) async fn page(self, messages: &Messages) -> Result<View> {
        let Self { visit, sheet, stored, sent } = self;
        let may_save = stored.is_none() || visit.rights(sheet.name).change;
        let mut inputs = if may_save { self.inputs().await? } else { Vec::new() };
        let mut unplaced = messages.clone();
        for input in &mut inputs {
            input["message"] = json!(input["name"].as_str().and_then(|name| unplaced.remove(name)));
        }
        let unplaced = unplaced.iter().map(|(name, text)| json!({"title": name, "text": text}));
        let view = visit
            .page("row", Some(sheet))?
            .with("inputs", inputs)
            .with("messages", Vec::from_iter(unplaced))
            .with("has_files", !sheet.files.is_empty());
        let Some(stored) = stored else { return Ok(view.with("row", ())) };
        let stamp = match sent {
            Some(sent) => sent.text("_stamp").unwrap_or_default().to_owned(),
            None => stored.stamp(&visit.site)?,
        };
        let key = stored.row[sheet.key].to_text();
        Ok(view
            .with("row", json!({"key": key, "label": sheet.label_of(&stored.row), "stamp": stamp}))
            .with("facts", self.facts(stored, may_save).await?)
            .with("children", self.children(stored).await?))
    }

    async fn inputs(self) -> Result<Vec<Json>> {
        let Self { visit, sheet, stored, sent } = self;
        let source = |table: &'static str| visit.rights(table).view.then_some(table);
        let mut inputs = Vec::new();
        for at in self.edited() {
            let column = &sheet.columns[at];
            let was = stored.map(|it| text::input(&visit.site, &it.row[at]));
            // A link on a parent's page can choose that parent.
            let first = Some(visit.parameter(column.name).to_owned()).filter(|it| !it.is_empty());
            let first = first.or(column.default.as_ref().map(|it| text::input(&visit.site, it)));
            let is_checkbox = column.kind == Kind::Bool && !column.is_optional;
            let value = match sent.map(|sent| sent.text(column.name)) {
                Some(text) if is_checkbox => text.is_some().to_string(),
                Some(Some(text)) => text.to_owned(),
                _ => was.clone().or(first).unwrap_or_default(),
            };
            let chosen = Vec::from_iter(text::parse(&visit.site, column, &value));
            let (control, choices) =
                match (column.refers_to.filter(|it| source(it).is_some()), column.kind) {
                    (Some(table), _) => ("select", names::picker(visit, table, chosen).await?),
                    _ if is_checkbox => ("checkbox", Vec::new()),
                    (_, kind) if kind == Kind::Bool || !column.choices.is_empty() => {
                        ("select", list::fixed_choices(kind, column.choices))
                    }
                    _ => (control(column, &value), Vec::new()),
                };
            inputs.push(json!({
                "name": column.name, "title": sheet.title(at), "control": control, "value": value,
                // A value that is empty already must not keep the other fields from being saved.
                "required": is_required(column) && was.is_none_or(|was| !was.is_empty()),
                "choices": choices, "is_variant": !column.choices.is_empty(),
                "source": column.refers_to.and_then(source), "in_zone": column.kind == Kind::Timestamp,
            }));
        }
        for secret in &sheet.secrets {
            let column = &sheet.columns[secret.column];
            let required = stored.is_none() && !column.is_optional;
            inputs.push(json!({"name": column.name, "title": column.name, "control": "password", "required": required}));
        }
        for (at, links) in sheet.links.iter().enumerate() {
            let parse = |text: &String| text::parse(&visit.site, &links.target, text).ok();
            let chosen: Vec<Value> = match sent {
                Some(sent) => sent.texts(links.name).iter().filter_map(parse).collect(),
                None => stored.map(|it| it.links[at].clone()).unwrap_or_default(),
            };
            inputs.push(json!({
                "name": links.name, "title": links.name, "control": "links",
                "value": Vec::from_iter(chosen.iter().map(Value::to_text)),
                "choices": names::picker(visit, links.target.table, chosen).await?,
                "source": source(links.target.table),
            }));
        }
        for file in &sheet.files {
            let (column, title) = (&sheet.columns[file.column], sheet.title(file.column));
            let has_one = stored.is_some_and(|it| file.key_in(&it.row).is_some());
            inputs.push(json!({
                "name": column.name, "title": title, "control": "file", "has_one": has_one,
                "required": !column.is_optional && !has_one, "may_remove": column.is_optional && has_one,
                "value": sent.is_some_and(|sent| sent.text(&format!("_remove_{}", column.name)).is_some()),
                "was_sent": sent.is_some_and(|sent| sent.file(column.name).is_some()),
            }));
        }
        Ok(inputs)
    }

    /// What is shown of the row outside its form.
    async fn facts(self, stored: &Snapshot, has_form: bool) -> Result<Vec<Json>> {
        let Self { visit, sheet, .. } = self;
        let mut columns = sheet.shown();
        columns.retain(|at| !has_form || !self.edited().contains(at));
        let rows = std::slice::from_ref(&stored.row);
        let names = Names::load(&visit.admin, visit.db(), sheet, &columns, rows).await?;
        let fact = |&at: &usize| json!({"title": sheet.title(at), "cell": names.cell(visit, sheet, &stored.row, at)});
        let mut facts: Vec<Json> = columns.iter().map(fact).collect();
        for (links, keys) in sheet.links.iter().zip(&stored.links).filter(|_| !has_form) {
            let all =
                names::named(&visit.admin, visit.db(), links.target.table, keys.clone()).await?;
            let text = Vec::from_iter(all.into_iter().map(|it| it.label)).join(", ");
            facts.push(json!({"title": links.name, "cell": {"text": text}}));
        }
        for file in &sheet.files {
            let Some(key) = file.key_in(&stored.row) else { continue };
            let (title, name) = (sheet.title(file.column), (file.name)(visit.db(), key).await?);
            facts.push(
                json!({"title": title, "file": name, "field": sheet.columns[file.column].name}),
            );
        }
        Ok(facts)
    }

    async fn children(self, stored: &Snapshot) -> Result<Vec<Json>> {
        let Self { visit, sheet, .. } = self;
        let (key, mut all) = (&stored.row[sheet.key], Vec::new());
        for child in visit.admin.sheets.iter().filter(|child| visit.rights(child.name).view) {
            for &at in
                child.filters.iter().filter(|&&at| child.columns[at].refers_to == Some(sheet.name))
            {
                let own = Selection::by(child.key, [Condition::Among(at, vec![key.clone()])]);
                let newest = Selection { is_descending: true, ..own };
                let mut rows = child.store.first(visit.db(), &newest, CHILDREN as u64 + 1).await?;
                let has_more = rows.len() > CHILDREN;
                rows.truncate(CHILDREN);
                let columns =
                    Vec::from_iter(child.in_list().into_iter().filter(|&column| column != at));
                let mut query = form_urlencoded::Serializer::new(String::new());
                let query = query.append_pair(child.columns[at].name, &key.to_text()).finish();
                let url = |route| {
                    visit
                        .site
                        .url_for(route, &[("table", &child.name)])
                        .map(|it| format!("{it}?{query}"))
                };
                all.push(json!({
                    "title": child.title(at),
                    "grid": list::grid(visit, child, &columns, &rows).await?,
                    "all": has_more.then(|| url("data_admin.list")).transpose()?,
                    "add": visit.rights(child.name).add.then(|| url("data_admin.new")).transpose()?,
                }));
            }
        }
        Ok(all)
    }
}

fn control(column: &About, value: &str) -> &'static str {
    match column.kind {
        Kind::Int | Kind::Unsigned | Kind::Float | Kind::Decimal => "number",
        Kind::Date => "date",
        Kind::Time => "time",
        Kind::DateTime | Kind::Timestamp => "datetime-local",
        Kind::Json => "textarea",
        // A plain input would drop the line breaks.
        Kind::Text if column.length.is_none_or(|most| most > 255) || value.contains('\n') => {
            "textarea"
        }
        _ => "text",
    }
}
