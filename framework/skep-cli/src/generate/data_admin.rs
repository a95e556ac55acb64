//! Registers a new model with the data admin, in an app that has it.

use super::resource::Resource;
use super::writer::Writer;
use crate::Result;
use crate::project::Project;

const FILE: &str = "app/src/data_admin.rs";

pub(super) fn register(project: &Project, writer: &mut Writer<'_>, model: &Resource) -> Result<()> {
    if !project.has(FILE) {
        return Ok(());
    }
    let (name, function) = (&model.many.snake, writer.render("data_admin.rs")?);
    writer.changes.edit(FILE, |text| {
        if text.contains(&format!("fn {name}(")) {
            return Err(format!("it has a function `{name}` already").into());
        }
        let all = text.find("fn all(").and_then(|at| Some(at + text[at..].find("\n}")?));
        let end = all.filter(|&end| text[..end].ends_with(')'));
        let (before, after) =
            text.split_at(end.ok_or("it has no `fn all()` that ends with the data admin")?);
        Ok(format!("{before}.table({name}()){after}\n{function}"))
    })
}
