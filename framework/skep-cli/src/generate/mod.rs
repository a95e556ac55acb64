//! `generate`: fills the files in `templates/generate`, and connects what they define.

mod background;
mod field;
mod parts;
mod resource;
mod writer;

use clap::{Args, Subcommand};

use self::resource::Resource;
use self::writer::Writer;
use crate::names::{Name, is_among, is_keyword};
use crate::project::Project;
use crate::{Result, source};

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    what: What,
    /// List the files, and change none
    #[arg(long, global = true)]
    dry_run: bool,
}

#[derive(Subcommand)]
enum What {
    /// A model, its migrations and a test
    Model(Model),
    /// A model with its controller, views, routes and tests
    Scaffold(Model),
    /// A controller on the auto router, with a view and a test for each action
    Controller {
        name: String,
        #[arg(default_value = "index")]
        actions: Vec<String>,
    },
    /// An up and a down file for each engine
    Migration { name: String },
    /// A background job, its registration and a test
    Job { name: String },
    /// A function, two views and a test for each mail
    Mailer {
        name: String,
        /// Without any, there is one mail with the mailer's own name
        mails: Vec<String>,
    },
}

#[derive(Args)]
struct Model {
    /// Such as post or BlogPost
    name: String,
    /// NAME:TYPE, with `?` after an optional one. Types: string, text, int, bigint, float, decimal, bool, date, datetime, references
    fields: Vec<String>,
}

pub(crate) fn run(project: &Project, arguments: Arguments) -> Result<()> {
    use crate::destroy::{Kind, record};

    let (kind, name) = match &arguments.what {
        What::Model(given) => (Kind::Model, given.name.clone()),
        What::Scaffold(given) => (Kind::Scaffold, given.name.clone()),
        What::Controller { name, .. } => (Kind::Controller, name.clone()),
        What::Migration { name } => (Kind::Migration, name.clone()),
        What::Job { name } => (Kind::Job, name.clone()),
        What::Mailer { name, .. } => (Kind::Mailer, name.clone()),
    };
    let mut writer = Writer::new(project)?;
    let next = match arguments.what {
        What::Model(given) => {
            model(
                &mut writer,
                &Resource::parse(project, &given.name, &given.fields)?,
                "model_test.rs",
            )?;
            "Run `cargo run -- migrate` to create its table.".to_owned()
        }
        What::Scaffold(given) => {
            scaffold(&mut writer, &Resource::parse(project, &given.name, &given.fields)?)?
        }
        What::Controller { name, actions } => controller(&mut writer, &name, &actions)?,
        What::Migration { name } => {
            writer.migration(&Name::parse(&name)?.snake, "migration")?;
            "Write the SQL in each file, and then run `cargo run -- migrate`.".to_owned()
        }
        What::Job { name } => background::job(project, &mut writer, &name)?,
        What::Mailer { name, mails } => background::mailer(project, &mut writer, &name, &mails)?,
    };
    record(&mut writer.changes, kind, &name)?;
    if !arguments.dry_run {
        writer.changes.apply()?;
    }
    writer.changes.print();
    println!(
        "{}",
        if arguments.dry_run { "That was a dry run; nothing was changed." } else { &next }
    );
    Ok(())
}

fn model(writer: &mut Writer<'_>, resource: &Resource, test_template: &str) -> Result<()> {
    let Resource { one, many, .. } = resource;
    writer.variables = tera::Context::from_serialize(resource)?;
    writer.module("models/src/lib.rs", &one.snake, Some(&one.pascal), "model.rs")?;
    let version = writer.migration(&format!("create_{}", many.snake), "create_table")?;
    writer.describe(&many.snake, &resource.facts(), version)?;
    writer.module("tests/src/lib.rs", &many.snake, None, test_template)
}

fn scaffold(writer: &mut Writer<'_>, resource: &Resource) -> Result<String> {
    if !resource.has_form_fields() {
        return Err("a scaffold needs a field for its form, such as `title:string`".into());
    }
    let (table, label) = (&resource.many.snake, &resource.many.label);
    let controller = format!("{}Controller", resource.many.pascal);
    if !writer.has_pages {
        model(writer, resource, "api_test.rs")?;
        writer.module(
            "controllers/src/api/mod.rs",
            table,
            Some(&controller),
            "api_controller.rs",
        )?;
        let described = format!(r#"(path = "/api/v1", api = super::{table}::Description),"#);
        writer.changes.edit("controllers/src/api/openapi.rs", |text| {
            source::append_to_block(text, "nest(", &described)
        })?;
        let route = format!(r#"r.mvc("/{table}", api::{controller});"#);
        writer.changes.edit("routers/src/lib.rs", |text| {
            source::append_to_block(text, r#"r.group("/api/v1""#, &route)
        })?;
        return Ok(format!("Start the app, and call /api/v1/{table}."));
    }
    model(writer, resource, "scaffold_test.rs")?;
    writer.module("controllers/src/lib.rs", table, Some(&controller), "scaffold_controller.rs")?;
    writer.route(&controller, &format!(r#"r.resource("/{table}", {controller});"#))?;
    for view in ["index", "show", "new", "edit", "fields"] {
        writer.file(format!("views/{table}/{view}.html"), &format!("{view}.html"))?;
    }
    // A layout without the shipped menu is left as it is.
    let link = format!(
        r#"{{{{<nav_link href={{url_for(route="{table}.index")}} here={{here}} label="{label}" />}}}}"#
    );
    writer.changes.edit("views/layouts/base.html", |text| {
        Ok(source::append_to_block(text, r#"<nav aria-label="Main">"#, &link)
            .unwrap_or_else(|_| text.to_owned()))
    })?;
    Ok(format!("Start the app, and open /{table}."))
}

fn controller(writer: &mut Writer<'_>, name: &str, actions: &[String]) -> Result<String> {
    let name = Name::parse(name.trim_end_matches("Controller").trim_end_matches("_controller"))?;
    let actions = actions.iter().map(|action| Name::parse(action)).collect::<Result<Vec<_>>>()?;
    let mut names = [&name].into_iter().chain(&actions);
    if let Some(word) =
        names.find(|name| is_keyword(&name.snake) || is_among(&name.snake, "prepare finish mount"))
    {
        return Err(
            format!("`{}` is a keyword or a hook's name; choose another", word.snake).into()
        );
    }
    writer.variables =
        tera::context! { name => &name, actions => &actions, has_pages => &writer.has_pages };
    let controller = format!("{}Controller", name.pascal);
    writer.module("controllers/src/lib.rs", &name.snake, Some(&controller), "controller.rs")?;
    writer.route(&controller, &format!("r.auto({controller});"))?;
    writer.module(
        "tests/src/lib.rs",
        &format!("{}_actions", name.snake),
        None,
        "controller_test.rs",
    )?;
    for (index, action) in actions.iter().enumerate() {
        if actions[..index].contains(action) {
            return Err(format!("the action `{}` is given twice", action.snake).into());
        }
        if writer.has_pages {
            writer.variables.insert("action", action);
            writer.file(format!("views/{}/{}.html", name.snake, action.snake), "action.html")?;
        }
    }
    Ok(format!("Start the app, and open /{}/{}.", name.snake, actions[0].snake))
}
