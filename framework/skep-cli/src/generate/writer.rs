//! Renders templates into planned changes.

use std::collections::{BTreeMap, BTreeSet};

use chrono::Utc;
use tera::{Context, Delimiters, Tera};

use crate::changes::Changes;
use crate::project::{Project, TEMPLATES};
use crate::{Result, source};

const ENGINES: [&str; 3] = ["sqlite", "postgres", "mysql"];
/// A file here takes the place of the framework's template of the same name.
const OVERRIDES: &str = "templates/generate";
/// What the models have described, from which `migrate make` learns that something was removed.
const DESCRIBED: &str = "models/migrations/described.txt";

pub(super) struct Writer<'a> {
    project: &'a Project,
    templates: Tera,
    pub(super) variables: Context,
    pub(super) changes: Changes<'a>,
    /// False in a project from `new --api`.
    pub(super) has_pages: bool,
}

impl<'a> Writer<'a> {
    pub(super) fn new(project: &'a Project) -> Result<Self> {
        let mut templates = Tera::new();
        // Other marks than Tera's own, which the generated views contain.
        templates.set_delimiters(Delimiters {
            block_start: "<%".into(),
            block_end: "%>".into(),
            variable_start: "<<".into(),
            variable_end: ">>".into(),
            comment_start: "<#".into(),
            comment_end: "#>".into(),
        })?;
        templates.add_raw_templates(template_texts(project)?)?;
        let has_pages = project.has("views/layouts/base.html");
        Ok(Self {
            project,
            templates,
            variables: Context::new(),
            changes: Changes::new(project),
            has_pages,
        })
    }

    pub(super) fn file(&mut self, path: String, template: &str) -> Result<()> {
        self.changes.create(path, self.render(template)?)
    }

    /// Edits a file, which starts from `template` if the project lacks it.
    pub(super) fn edit_or_start(
        &mut self,
        path: &str,
        template: &str,
        edit: impl FnOnce(&str) -> Result<String>,
    ) -> Result<()> {
        match self.project.has(path) {
            true => self.changes.edit(path, edit),
            false => self.changes.create(path.into(), edit(&self.render(template)?)?),
        }
    }

    pub(super) fn render(&self, template: &str) -> Result<String> {
        let text = self.templates.render(&format!("{template}.tera"), &self.variables)?;
        Ok(text.trim().to_owned() + "\n")
    }

    /// A new Rust file beside `parent`, which then declares it.
    pub(super) fn module(
        &mut self,
        parent: &str,
        name: &str,
        export: Option<&str>,
        template: &str,
    ) -> Result<()> {
        let folder = parent.rsplit_once('/').map_or("", |(folder, _)| folder);
        self.file(format!("{folder}/{name}.rs"), template)?;
        self.changes.edit(parent, |text| source::add_module(text, name, export))
    }

    pub(super) fn route(&mut self, controller: &str, line: &str) -> Result<()> {
        self.changes.edit("routers/src/lib.rs", |text| {
            source::append_to_block(
                &source::import_controller(text, controller),
                "pub fn routes(",
                line,
            )
        })
    }

    /// The up and the down file, for each engine whose folder the project has kept. Returns
    /// their version.
    pub(super) fn migration(&mut self, name: &str, template: &str) -> Result<i64> {
        let existing = self.project.files("models/migrations");
        let existing: Vec<(&str, &str)> =
            existing.iter().filter_map(|path| path.rsplit('/').next()?.split_once('_')).collect();
        if existing.iter().any(|(_, rest)| *rest == format!("{name}.up.sql")) {
            return Err(format!(
                "a migration is named {name} already, so nothing was changed; choose another name"
            )
            .into());
        }
        // After the last one, also when that was made in the same second.
        let last = existing
            .iter()
            .filter_map(|(version, _)| version.parse::<i64>().ok())
            .max()
            .unwrap_or(0);
        let version = Utc::now().format("%Y%m%d%H%M%S").to_string().parse::<i64>()?.max(last + 1);

        let engines: Vec<&str> = ENGINES
            .into_iter()
            .filter(|engine| self.project.has(&format!("models/migrations/{engine}")))
            .collect();
        if engines.is_empty() {
            return Err(format!(
                "models/migrations has no engine's folder; create one of {}",
                ENGINES.join(", ")
            )
            .into());
        }
        for engine in engines {
            self.variables.insert("engine", engine);
            for half in ["up", "down"] {
                self.file(
                    format!("models/migrations/{engine}/{version}_{name}.{half}.sql"),
                    &format!("{template}.{half}.sql"),
                )?;
            }
        }
        Ok(version)
    }

    /// Adds new tables to the list of what the models have described.
    pub(super) fn describe(&mut self, facts: &[(String, String)], version: i64) -> Result<()> {
        // Of a model from the project's own template, only the columns are known.
        let is_known = !self.project.has(&format!("{OVERRIDES}/model.rs.tera"));
        let line = |(subject, says): &(String, String)| match is_known && !says.is_empty() {
            true => format!("{subject} {says} since {version}"),
            false => format!("{subject} since {version}"),
        };
        let with_table = |text: &str| {
            let (heading, old): (Vec<_>, Vec<_>) =
                text.lines().map(str::to_owned).partition(|line| line.starts_with('#'));
            let new = facts.iter().map(line);
            let sorted: BTreeSet<String> = old.into_iter().chain(new).collect();
            heading.into_iter().chain(sorted).map(|line| line + "\n").collect::<String>()
        };
        match self.project.has(DESCRIBED) {
            true => self.changes.edit(DESCRIBED, |text| Ok(with_table(text))),
            false => self.changes.create(DESCRIBED.into(), with_table("")),
        }
    }
}

/// The text of each template by its file name, from the project where it has its own.
fn template_texts(project: &Project) -> Result<BTreeMap<String, String>> {
    let folder = format!("{TEMPLATES}/generate");
    let mut texts = BTreeMap::new();
    for path in project.files(&folder).into_iter().filter(|path| path.ends_with(".tera")) {
        texts.insert(path[folder.len() + 1..].to_owned(), project.read(&path)?);
    }
    // Hidden files belong to editors and to git.
    for path in project.files(OVERRIDES).into_iter().filter(|path| !path.contains("/.")) {
        let name = path.get(OVERRIDES.len() + 1..).unwrap_or_default();
        let text = texts.get_mut(name).ok_or_else(|| {
            format!("{path} overrides no template; name it after a file in {folder}, or remove it")
        })?;
        *text = project.read(&path)?;
    }
    Ok(texts)
}
