//! A model and its fields, checked against the project. Templates see these variables.

use serde::Serialize;

use super::field::Field;
use crate::Result;
use crate::names::{Name, is_among, is_keyword};
use crate::project::Project;

/// Types and variables that the generated code uses for something else.
const TAKEN: &str = "api app auth clone current_user date_time db debug decimal default deserialize err error form from id input may_edit json \
    lib me method model naive_date none ok open_api option paging redirect request response result role serialize some status_code \
    string support test_app utc valid validate vec view";

#[derive(Serialize)]
pub(super) struct Resource {
    pub(super) one: Name,
    pub(super) many: Name,
    fields: Vec<Field>,
    /// `a` or `an`.
    article: &'static str,
    /// The references that a form chooses: all but the owner.
    chosen: Vec<Field>,
    /// The kinds among the fields.
    kinds: Vec<&'static str>,
    /// The first reference to a user, which is set from whoever is signed in.
    owner: Option<String>,
    /// The first text that every row has, which names it in lists.
    title: Option<String>,
}

impl Resource {
    pub(super) fn parse(project: &Project, name: &str, fields: &[String]) -> Result<Self> {
        let one = Name::parse(name)?.singular();
        let many = one.plural();
        if [&one.snake, &many.snake]
            .into_iter()
            .any(|name| is_keyword(name) || is_among(name, TAKEN))
        {
            return Err(format!(
                "Rust or the generated code needs the name `{}` itself; choose another",
                one.snake
            )
            .into());
        }
        let fields = fields.iter().map(|field| Field::parse(field)).collect::<Result<Vec<_>>>()?;
        for (index, field) in fields.iter().enumerate() {
            if fields[..index].iter().any(|earlier| earlier.name == field.name) {
                return Err(format!("the field `{}` is given twice", field.name).into());
            }
            check_target(project, &one, field)?;
        }
        let required = |fits: fn(&Field) -> bool| {
            fields
                .iter()
                .find(|field| !field.optional && fits(field))
                .map(|field| field.name.clone())
        };
        let owner = required(|field| field.target_table.as_deref() == Some("users"));
        let title = required(|field| field.kind == "string");
        let article = if one.snake.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" };
        let chosen = fields
            .iter()
            .filter(|field| field.target.is_some() && Some(&field.name) != owner.as_ref())
            .cloned()
            .collect();
        Ok(Self {
            one,
            many,
            article,
            chosen,
            kinds: fields.iter().map(|field| field.kind).collect(),
            fields,
            owner,
            title,
        })
    }

    /// Each column with one thing that the model says of it.
    pub(super) fn facts(&self) -> Vec<(&str, &str)> {
        let own =
            self.fields.iter().flat_map(|it| it.facts().iter().map(|says| (&*it.name, *says)));
        let times = ["created_at", "updated_at"].map(|name| (name, "is Timestamp"));
        own.chain([("id", "is i64"), ("id", "key")]).chain(times).collect()
    }

    pub(super) fn has_form_fields(&self) -> bool {
        self.fields.len() > usize::from(self.owner.is_some())
    }
}

fn check_target(project: &Project, model: &Name, field: &Field) -> Result<()> {
    let (Some(target), Some(table)) = (&field.target, &field.target_table) else { return Ok(()) };
    let tests = format!("tests/src/{table}.rs");
    let problem = if target == model {
        (!field.optional)
            .then(|| "its own model, so the first row could never be stored; add `?`".to_owned())
    } else if !project.has(&format!("models/src/{}.rs", target.snake)) {
        Some(format!(
            "the model `{}`, which does not exist; generate it first, or name another as in `author:references:user`",
            target.snake
        ))
    } else {
        let has_sample =
            project.read(&tests).is_ok_and(|text| text.contains("pub async fn sample("));
        let needs_sample = !field.optional && table != "users";
        (needs_sample && !has_sample).then(|| {
            format!(
                "`{}`, so its tests need `pub async fn sample(app: &TestApp)` in {tests}; add it",
                target.snake
            )
        })
    };
    problem.map_or(Ok(()), |problem| Err(format!("`{}` refers to {problem}", field.name).into()))
}
