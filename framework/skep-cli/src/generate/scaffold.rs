//! `generate model` and `generate scaffold`.

use super::resource::Resource;
use super::target::Target;
use super::writer::Writer;
use super::{data_admin, nesting, parts};
use crate::project::Project;
use crate::{Result, source};

const ROUTES: &str = "routers/src/lib.rs";
const INPUTS: &str = "views/components/inputs.html";

pub(super) fn model(
    project: &Project,
    writer: &mut Writer<'_>,
    resource: &Resource,
    test_template: &str,
) -> Result<()> {
    let Resource { one, many, fields, kinds, .. } = resource;
    writer.variables = tera::Context::from_serialize(resource)?;
    if kinds.contains(&"file") {
        parts::add_files(project, writer)?;
    }
    if kinds.contains(&"enum") && !writer.has_pages {
        parts::add_dependency(project, writer, "models", "utoipa")?;
    }
    writer.module("models/src/lib.rs", &one.snake, Some(&one.pascal), "model.rs")?;
    let enums = fields.iter().filter(|field| field.kind == "enum").map(|field| &field.plain);
    for name in enums.chain(fields.iter().filter_map(|field| Some(&field.join.as_ref()?.model))) {
        writer.changes.edit("models/src/lib.rs", |text| source::export(text, &one.snake, name))?;
    }
    data_admin::register(project, writer, resource)?;
    let version = writer.migration(&format!("create_{}", many.snake), "create_table")?;
    writer.describe(&resource.facts(), version)?;
    writer.module("tests/src/lib.rs", &resource.tests, None, test_template)
}

/// Returns what to do next.
pub(super) fn scaffold(
    project: &Project,
    writer: &mut Writer<'_>,
    resource: &Resource,
) -> Result<String> {
    if !resource.has_form_fields() {
        return Err("a scaffold needs a field for its form, such as `title:string`".into());
    }
    let table = &resource.many.snake;
    let controller = format!("{}Controller", resource.many.pascal);
    let below = |Target { table, name, .. }: &Target| format!("/{table}/:{}_id", name.snake);
    let path = format!("{}/{table}", resource.parent.as_ref().map(below).unwrap_or_default());
    let tests = if writer.has_pages { "scaffold_test.rs" } else { "api_test.rs" };
    model(project, writer, resource, tests)?;
    if let Some(parent) = &resource.parent {
        nesting::add_to_model(writer, resource, parent)?;
    }
    if !writer.has_pages {
        api(writer, table, &controller, &path)?;
        return Ok(format!("Start the app, and call /api/v1{path}."));
    }

    if !project.has(INPUTS) {
        writer.file(INPUTS.into(), "inputs.html")?;
        writer.changes.keep_last();
    }
    writer.module("controllers/src/lib.rs", table, Some(&controller), "scaffold_controller.rs")?;
    writer.route(&controller, &format!(r#"r.resource("{path}", {controller});"#))?;
    let views = match resource.parent {
        Some(_) => &[("index", "nested_index"), ("list", "list"), ("section", "section")][..],
        None => &[("index", "index"), ("show", "show")],
    };
    for (view, template) in
        views.iter().chain(&[("new", "new"), ("edit", "edit"), ("fields", "fields")])
    {
        writer.file(format!("views/{table}/{view}.html"), &format!("{template}.html"))?;
    }
    if let Some(parent) = &resource.parent {
        nesting::add_to_page(writer, resource, parent)?;
        return Ok(format!("Start the app, and open a page under /{}.", parent.table));
    }
    // A layout without the shipped menu is left as it is.
    let label = &resource.many.label;
    let link = format!(
        r#"{{{{<nav_link href={{url_for(route="{table}.index")}} here={{here}} label="{label}" />}}}}"#
    );
    writer.changes.edit("views/layouts/base.html", |text| {
        let menus = [r#"<nav aria-label="{{ "Main" | t }}">"#, r#"<nav aria-label="Main">"#];
        let linked = menus.iter().find_map(|menu| source::append_to_block(text, menu, &link).ok());
        Ok(linked.unwrap_or_else(|| text.to_owned()))
    })?;
    Ok(format!("Start the app, and open /{table}."))
}

fn api(writer: &mut Writer<'_>, table: &str, controller: &str, path: &str) -> Result<()> {
    writer.module("controllers/src/api/mod.rs", table, Some(controller), "api_controller.rs")?;
    let described = format!(r#"(path = "/api/v1", api = super::{table}::Description),"#);
    writer.changes.edit("controllers/src/api/openapi.rs", |text| {
        source::append_to_block(text, "nest(", &described)
    })?;
    let route = format!(r#"r.mvc("{path}", api::{controller});"#);
    writer
        .changes
        .edit(ROUTES, |text| source::append_to_block(text, r#"r.group("/api/v1""#, &route))
}
