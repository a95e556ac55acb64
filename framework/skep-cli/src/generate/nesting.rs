//! Adds a nested resource to its parent's model and page.

use super::resource::Resource;
use super::target::Target;
use super::writer::Writer;
use crate::Result;

pub(super) fn add_to_model(
    writer: &mut Writer<'_>,
    child: &Resource,
    parent: &Target,
) -> Result<()> {
    let (many, one, back) =
        (&child.many.snake, &child.one.pascal, parent.name.snake.to_uppercase());
    let start = format!("pub struct {} {{", parent.name.pascal);
    writer.changes.edit(&format!("models/src/{}.rs", parent.name.snake), |text| {
        let at = text.find(&start).ok_or_else(|| format!("it has no `{start}`"))?;
        if [format!("pub {many}:"), format!("({many} =")]
            .iter()
            .any(|it| text[at..].contains(it) || text[..at].contains(it))
        {
            return Err(format!("it has something named `{many}` already").into());
        }
        let relation = format!("#[model(has_many({many} = crate::{one}::{back}))]\n");
        Ok([&text[..at], &relation, &text[at..]].concat())
    })
}

pub(super) fn add_to_page(
    writer: &mut Writer<'_>,
    child: &Resource,
    parent: &Target,
) -> Result<()> {
    let (many, table, name) = (&child.many.snake, &parent.table, &parent.name.snake);
    if !parent.has_page {
        return Err(format!(
            "`{name}` has no page at /{table}/:id to list them on; make it a scaffold that is not \
             nested itself, or use `{name}:references` in place of `--parent`"
        )
        .into());
    }
    let form = format!("{}_form", child.one.snake);
    let load = format!("let ({many}, {form}) = crate::{many}::of_{name}(&db, id).await?;\n");
    let give = format!(r#".with("{many}", {many}).with("{form}", {form})"#);
    writer.changes.edit(&format!("controllers/src/{table}.rs"), |text| {
        Ok(add_to_show(text, &load, &give).ok_or(
            "its action `show` needs the arguments `id: i64` and `db: Db`, and a `View::auto()`",
        )?)
    })?;
    writer.changes.edit(&format!("views/{table}/show.html"), |text| {
        let content = text.find("{% block content %}").unwrap_or(text.len());
        let end = text[content..].find("{% endblock").ok_or("it has no block `content`")? + content;
        Ok(format!("{}{{% include \"{many}/section.html\" %}}\n{}", &text[..end], &text[end..]))
    })
}

/// Puts `load` before the statement of `show` that makes the view, and `give` after `View::auto()`.
fn add_to_show(text: &str, load: &str, give: &str) -> Option<String> {
    const VIEW: &str = "View::auto()";
    let start = text.find("pub async fn show(")?;
    let action = &text[start..start + text[start..].find("\n    }")?];
    let view =
        action.rfind(VIEW).filter(|_| action.contains("id: i64") && action.contains("db: Db"))?;
    // A statement of the action's body has this indentation, and the lines that go on with it more.
    let mut lines =
        action[..view].rmatch_indices("\n        ").map(|(at, indent)| at + indent.len());
    let statement = start + lines.find(|&at| action[at..].starts_with(char::is_alphabetic))?;
    let after = start + view + VIEW.len();
    Some([&text[..statement], load, &text[statement..after], give, &text[after..]].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_children_are_loaded_before_the_statement_that_makes_the_view() {
        let show = "    pub async fn show(&self, id: i64, db: Db) {\n        a;\n        Ok(wrap(\n            View::auto(),\n        ))\n    }\n";
        let expected = show.replace("Ok(wrap", "LOAD;Ok(wrap").replace("auto()", "auto().GIVE");
        assert_eq!(add_to_show(show, "LOAD;", ".GIVE").unwrap(), expected);
        assert_eq!(add_to_show(&show.replace("db: Db", ""), "", ""), None);
    }
}
