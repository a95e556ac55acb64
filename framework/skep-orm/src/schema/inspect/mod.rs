//! Writes the Rust source of models for the tables that a database has.

mod draft;
mod field;
mod names;

use self::draft::Draft;
use self::names::Names;
use super::catalog::{self, Relation, Sort};
use crate::{Error, Executor, Result};

const HEAD: &str = "//! Models for tables that exist already, from `db inspect`.
//!
//! `unmanaged` keeps `migrate make` away from a table. A comment marks each guess and omission.

#![allow(dead_code)]
";

/// One module with a model for each of these tables, or for all but Skep's own if none is named.
#[doc(hidden)]
pub async fn inspect(db: &dyn Executor, tables: &[String]) -> Result<String> {
    let (mut drafts, mut skipped, mut names) = (Vec::new(), String::new(), Names::default());
    for (table, sort) in choose(catalog::list(db).await?, tables)? {
        let read = async {
            Draft::of(db, Relation::read(db, &table, sort).await?, names.of_model(&table)).await
        };
        let reason = match read.await {
            Ok(draft) if draft.fields.is_empty() => "no field can hold any of its columns".into(),
            Ok(draft) => {
                drafts.push(draft);
                continue;
            }
            // Such as a view of a table that is gone.
            Err(Error::Other(cause)) => cause.to_string(),
            Err(error) => return Err(error),
        };
        skipped += &format!("\n{}", comment("", &format!("Skipped `{table}`: {reason}.")));
    }
    draft::add_references(&mut drafts);
    let models: String = drafts.iter().map(model).collect();
    Ok(format!("{HEAD}{}{models}{skipped}", imports(&drafts)))
}

fn choose(mut all: Vec<(String, Sort)>, wanted: &[String]) -> Result<Vec<(String, Sort)>> {
    if wanted.is_empty() {
        let is_own = |name: &str| ["skep_sessions", "skep_task_leases"].contains(&name);
        all.retain(|(name, _)| !catalog::is_history(name) && !is_own(name));
        return Ok(all);
    }
    let mut chosen = Vec::new();
    for name in wanted {
        let found = catalog::named(&all, name, |(name, _)| name).ok_or_else(|| {
            let names = Vec::from_iter(all.iter().map(|(name, _)| name.as_str()));
            let known = if names.is_empty() { "none".into() } else { names.join(", ") };
            Error::other(format!("there is no table `{name}`; the database has {known}"))
        })?;
        if !chosen.contains(found) {
            chosen.push(found.clone());
        }
    }
    Ok(chosen)
}

fn imports(drafts: &[Draft]) -> String {
    if drafts.is_empty() {
        return "\n// There is no table to write a model for.\n".into();
    }
    let is_used = |name: &&str| {
        let mut types = drafts.iter().flat_map(|draft| &draft.fields).map(|field| field.rust);
        *name == "Model" || types.any(|rust| rust.split(['<', '>']).any(|part| part == *name))
    };
    let groups: [(&str, &[&str]); 3] = [
        ("chrono", &["DateTime", "NaiveDate", "NaiveDateTime", "NaiveTime", "Utc"]),
        ("skep_orm::sqlx::types", &["JsonValue"]),
        ("skep_orm", &["Decimal", "Model", "Uuid"]),
    ];
    let lines = groups.map(|(path, names)| {
        match &Vec::from_iter(names.iter().copied().filter(is_used))[..] {
            [] => String::new(),
            [name] => format!("use {path}::{name};\n"),
            names => format!("use {path}::{{{}}};\n", names.join(", ")),
        }
    });
    format!("\n{}", lines.concat())
}

fn model(draft: &Draft) -> String {
    let mut text = String::from("\n");
    text.extend(draft.notes.iter().map(|note| comment("", note)));
    text += "#[derive(Debug, Clone, Model)]\n";
    text += &format!("#[model(table = {:?}, unmanaged)]\n", draft.relation.name);
    text.extend(draft.attributes.iter().map(|attribute| format!("#[model({attribute})]\n")));
    text += &format!("pub struct {} {{\n", draft.name);
    for (place, field) in draft.fields.iter().enumerate() {
        let is_key = draft.key.contains(&place);
        let marks = [
            (is_key && (draft.key.len() > 1 || field.name != "id")).then(|| "key".to_owned()),
            (field.name != field.column).then(|| format!("column = {:?}", field.column)),
            (field.is_generated && !is_key).then(|| "generated".to_owned()),
        ];
        let marks = Vec::from_iter(marks.into_iter().flatten().chain(field.attributes.clone()));
        text.extend(field.notes.iter().map(|note| comment("    ", note)));
        if !marks.is_empty() {
            text += &format!("    #[model({})]\n", marks.join(", "));
        }
        text += &match field.is_optional {
            true => format!("    pub {}: Option<{}>,\n", field.name, field.rust),
            false => format!("    pub {}: {},\n", field.name, field.rust),
        };
    }
    text + "}\n"
}

/// One line, whatever is in the names that it quotes.
fn comment(indent: &str, note: &str) -> String {
    let shown = note.chars().map(|letter| match letter {
        '\'' | '"' | '\\' => letter.to_string(),
        _ => letter.escape_debug().to_string(),
    });
    format!("{indent}// {}\n", shown.collect::<String>())
}
