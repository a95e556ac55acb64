//! `generate`: fills the files in `templates/generate`, and connects what they define.

mod background;
mod clashes;
mod data_admin;
mod field;
mod kind;
mod nesting;
mod parts;
mod resource;
mod scaffold;
mod target;
mod writer;

use clap::{Args, Subcommand};

use self::resource::{Resource, Wanted};
use self::writer::Writer;
use crate::Result;
use crate::destroy::{Kind, record};
use crate::names::{Name, is_among, is_keyword};
use crate::project::Project;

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
    Scaffold {
        #[command(flatten)]
        model: Model,
        /// Nest it below this model, on whose page it is listed and created
        #[arg(long, value_name = "MODEL")]
        parent: Option<String>,
    },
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
    /// NAME:TYPE, with `?` after an optional one. Types: string, text, int, bigint, float, decimal, bool, date, time, datetime, enum:A,B, references, many, file. Add `:unique` for a unique one
    fields: Vec<String>,
}

impl Model {
    fn check(
        &self,
        project: &Project,
        is_scaffold: bool,
        parent: Option<&str>,
    ) -> Result<Resource> {
        let wanted = Wanted { name: &self.name, fields: &self.fields, parent, is_scaffold };
        Resource::parse(project, &wanted)
    }
}

pub(crate) fn run(project: &Project, arguments: Arguments) -> Result<()> {
    let (kind, name) = match &arguments.what {
        What::Model(given) => (Kind::Model, given.name.clone()),
        What::Scaffold { model, .. } => (Kind::Scaffold, model.name.clone()),
        What::Controller { name, .. } => (Kind::Controller, name.clone()),
        What::Migration { name } => (Kind::Migration, name.clone()),
        What::Job { name } => (Kind::Job, name.clone()),
        What::Mailer { name, .. } => (Kind::Mailer, name.clone()),
    };
    let mut writer = Writer::new(project)?;
    let next = match arguments.what {
        What::Model(given) => {
            let resource = given.check(project, false, None)?;
            scaffold::model(project, &mut writer, &resource, "model_test.rs")?;
            "Run `cargo run -- migrate` to create its table.".to_owned()
        }
        What::Scaffold { model, parent } => {
            let resource = model.check(project, true, parent.as_deref())?;
            scaffold::scaffold(project, &mut writer, &resource)?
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
