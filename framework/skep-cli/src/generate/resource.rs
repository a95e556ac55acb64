//! A model and its fields, checked against the project. Templates see these variables.

use std::collections::BTreeMap;

use serde::Serialize;

use super::clashes;
use super::field::Field;
use super::target::{Target, test_modules};
use crate::Result;
use crate::names::{Name, is_among};
use crate::project::Project;

/// Besides the title.
const MOST_COLUMNS: usize = 5;

#[derive(Serialize)]
pub(super) struct Resource {
    pub(super) one: Name,
    pub(super) many: Name,
    pub(super) fields: Vec<Field>,
    /// `a` or `an`.
    article: &'static str,
    /// The fields that its form sets: all but the owner and the parent.
    inputs: Vec<Field>,
    /// The fields that its list shows besides the title, and those that it sorts and filters by.
    columns: Vec<Field>,
    sorts: Vec<String>,
    filters: Vec<Field>,
    /// The kinds among the fields.
    pub(super) kinds: Vec<&'static str>,
    /// The first reference to a user, which is set from whoever is signed in.
    owner: Option<String>,
    /// The first text that every row has, which names it in lists.
    title: Option<String>,
    /// The model below which it is nested.
    pub(super) parent: Option<Target>,
    /// How the code writes the framework's types that a model may hide.
    skep: BTreeMap<&'static str, &'static str>,
    /// The module of its tests.
    pub(super) tests: String,
    has_pages: bool,
    /// Whether the project's form components can keep the ids of two forms apart.
    has_scopes: bool,
}

/// What the command line says of a model.
pub(super) struct Wanted<'a> {
    pub(super) name: &'a str,
    pub(super) fields: &'a [String],
    pub(super) parent: Option<&'a str>,
    /// Whether it gets a controller.
    pub(super) is_scaffold: bool,
}

impl Resource {
    pub(super) fn parse(project: &Project, wanted: &Wanted<'_>) -> Result<Self> {
        let one = Name::parse(wanted.name)?.singular();
        let many = one.plural();
        clashes::check_model(&one)?;
        let parse = |field: &String| Field::parse(&one, field);
        let mut fields = wanted.fields.iter().map(parse).collect::<Result<Vec<_>>>()?;
        let parent = wanted.parent.map(|name| add_parent(&one, name, &mut fields)).transpose()?;
        clashes::check_fields(&one, &fields)?;

        let required = |fits: &dyn Fn(&Field) -> bool| {
            fields.iter().find(|it| !it.optional && fits(it)).map(|field| field.name.clone())
        };
        let owner = required(&|field| {
            let is_user = field.target.as_ref().is_some_and(|target| target.table == "users");
            is_user && field.kind == "references" && Some(&field.name) != parent.as_ref()
        });
        if owner.is_none() && parent.as_deref() == Some("user_id") {
            return Err("with `--parent user` alone, every member could change what belongs to \
                another; use `user:references` in its place, or add `author:references:user`"
                .into());
        }
        let title = required(&|field| field.kind == "string");
        let has_pages = project.has("views/layouts/base.html");
        let has_page = has_pages && wanted.is_scaffold && parent.is_none();
        for field in &mut fields {
            look_up_target(project, &one, field, title.as_ref(), has_page)?;
            // Or any member could delete what others own, by deleting a row that they all share.
            let is_shared = field.target.as_ref().is_some_and(|target| target.is_shared);
            if is_shared
                && owner.is_some()
                && !field.optional
                && Some(&field.name) != parent.as_ref()
            {
                field.on_delete = None;
            }
        }

        let is_parent = |field: &Field| Some(&field.name) == parent.as_ref();
        let is_title = |field: &Field| Some(&field.name) == title.as_ref();
        let is_column =
            |it: &&Field| !is_among(it.kind, "text file many") && !is_title(it) && !is_parent(it);
        let columns: Vec<Field> =
            fields.iter().filter(is_column).take(MOST_COLUMNS).cloned().collect();
        // A nested list is short, and its parent's index finds it.
        let sorted = fields.iter().filter(|it| is_title(it)).chain(&columns).filter(|it| {
            wanted.is_scaffold && parent.is_none() && !is_among(it.kind, "enum bool references")
        });
        let sorts: Vec<String> = sorted.map(|field| field.name.clone()).collect();
        for (place, field) in fields.iter_mut().enumerate() {
            // Lists break ties by the id. With it in the index, PostgreSQL sorts nothing.
            let has_ties = !field.unique || field.optional;
            if has_ties && (sorts.contains(&field.name) || is_parent(field)) {
                field.order_index = Some(index_name(&many.snake, &field.name, place, "order"));
            }
            if field.unique || is_among(field.kind, "references file many") && !is_parent(field) {
                field.index = Some(index_name(&many.snake, &field.name, place, "index"));
            }
        }
        let those =
            |fits: &dyn Fn(&Field) -> bool| fields.iter().filter(|it| fits(it)).cloned().collect();
        let [usual, other] = test_modules(&many.snake);
        Ok(Self {
            tests: if project.has(&format!("tests/src/{usual}.rs")) { other } else { usual },
            skep: clashes::framework_types(&one, &fields),
            article: if one.snake.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" },
            inputs: those(&|field| Some(&field.name) != owner.as_ref() && !is_parent(field)),
            filters: those(&|it| {
                is_among(it.kind, "enum bool") && !is_among(&it.name, "q sort page")
            }),
            kinds: fields.iter().map(|field| field.kind).collect(),
            parent: fields.iter().find(|it| is_parent(it)).and_then(|field| field.target.clone()),
            has_scopes: project
                .read("views/components/form.html")
                .is_ok_and(|it| it.contains("form.scope")),
            one,
            many,
            fields,
            columns,
            sorts,
            owner,
            title,
            has_pages,
        })
    }

    /// Each table and column, with one thing that the models say of it.
    pub(super) fn facts(&self) -> Vec<(String, String)> {
        let (table, mut facts) = (&self.many.snake, Vec::new());
        let mut add = |subject: String, says: &str| facts.push((subject, says.to_owned()));
        add(table.clone(), "");
        for (column, says) in [
            ("id", "is i64"),
            ("id", "key"),
            ("created_at", "is Timestamp"),
            ("updated_at", "is Timestamp"),
        ] {
            add(format!("{table}.{column}"), says);
        }
        for field in &self.fields {
            if field.order_index.is_some() {
                add(format!("{table}.{},id", field.name), "index");
            }
            let Some(join) = &field.join else {
                field.facts().iter().for_each(|says| add(format!("{table}.{}", field.name), says));
                continue;
            };
            let ends = [format!("{}_id", self.one.snake), format!("{}_id", join.onward)];
            add(join.table.clone(), "");
            add(format!("{}.{}", join.table, ends.join(",")), "key");
            for (end, says) in ends.iter().flat_map(|end| [(end, "is i64"), (end, "references")]) {
                add(format!("{}.{end}", join.table), says);
            }
        }
        facts
    }

    pub(super) fn has_form_fields(&self) -> bool {
        !self.inputs.is_empty()
    }
}

/// Makes sure of the reference to the parent, and returns its name.
fn add_parent(model: &Name, parent: &str, fields: &mut Vec<Field>) -> Result<String> {
    let parent = Name::parse(parent)?.singular().snake;
    let reference = Field::parse(model, &format!("{parent}:references"))?;
    let name = reference.name.clone();
    let table = |field: &Field| field.target.as_ref().map(|target| target.table.clone());
    match fields.iter().find(|field| field.name == name) {
        None => fields.insert(0, reference),
        Some(given) if !given.optional && table(given) == table(&reference) => {}
        Some(_) => return Err(format!("`--parent` adds `{name}` itself; leave it out").into()),
    }
    Ok(name)
}

fn look_up_target(
    project: &Project,
    model: &Name,
    field: &mut Field,
    title: Option<&String>,
    has_page: bool,
) -> Result<()> {
    let is_required = !field.optional && field.kind == "references";
    let Some(target) = &mut field.target else { return Ok(()) };
    let name = target.name.snake.clone();
    let problem = if target.name == *model {
        target.take_from_self(title, has_page);
        is_required.then(|| "its own model, so the first row could never be stored; add `?`".into())
    } else if !target.look_up(project) {
        Some(format!(
            "the model `{name}`, which does not exist; generate it first, or name another as in `author:references:user`"
        ))
    } else {
        (is_required && target.sample.is_none()).then(|| {
            let tests = format!("tests/src/{}.rs", target.table);
            format!("`{name}`, so its tests need `pub async fn sample(app: &TestApp)` in {tests}; add it")
        })
    };
    problem.map_or(Ok(()), |problem| Err(format!("`{}` refers to {problem}", field.name).into()))
}

/// PostgreSQL allows 63 characters.
fn index_name(table: &str, column: &str, place: usize, purpose: &str) -> String {
    let name = format!("{table}_{column}_{purpose}");
    if name.len() <= 63 { name } else { format!("{table}_{place}_{purpose}") }
}
