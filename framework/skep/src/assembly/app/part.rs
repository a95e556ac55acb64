//! Parts: features that an app adds with one line.

use std::mem::take;

use super::App;
use crate::BoxError;
use crate::orm::Migrations;

/// A feature that brings its own settings, tables, routes, views, tasks, health checks, admin-port
/// pages and commands.
///
/// ```
/// use skep::prelude::*;
///
/// struct Robots;
///
/// impl skep::Part for Robots {
///     const NAME: &str = "robots";
///
///     fn add_to(self, app: App) -> App {
///         app.routes(|r| _ = r.get("/robots.txt", async || "User-agent: *"))
///     }
/// }
///
/// let app = App::new().part(Robots);
/// ```
pub trait Part {
    /// Up to 40 lower-case letters, digits and underscores. The history of the part's migrations is
    /// kept under this name, so it must never change.
    const NAME: &'static str;

    /// Describes the part with the methods that describe an app.
    ///
    /// Here `migrations` are recorded apart from the app's and run before them, and `views` give
    /// way to the app's files of the same name. Calling `name`, `version`, `static_files` or
    /// `monitor_filter` stops start-up, because those are the app's alone.
    fn add_to(self, app: App) -> App;
}

impl App {
    /// Adds a [`Part`]. Start-up fails if its name is not valid, or is that of another part.
    pub fn part<P: Part>(mut self, part: P) -> Self {
        let name = P::NAME;
        let is_plain =
            |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_';
        if !(1..=40).contains(&name.len()) || !name.bytes().all(is_plain) {
            self.mistakes.push(format!(
                "the part `{name}` needs a name of up to 40 lower-case letters, digits and underscores"
            ));
        }
        let (own, migrations, views) =
            (take(&mut self.own), take(&mut self.migrations), self.views.take());
        let locales = self.locales.take();
        let mut app = part.add_to(self);
        if let Some(method) = app.own.first_set() {
            app.mistakes
                .push(format!("the part `{name}` calls `{method}`, which only the app may"));
        }
        if app.parts.iter().any(|(known, _)| *known == name) {
            app.mistakes.push(format!("the part `{name}` is added twice; add it once"));
        }
        app.parts.push((name, take(&mut app.migrations).of_part(name)));
        app.part_views.extend(app.views);
        app.part_locales.extend(app.locales);
        Self { own, migrations, views, locales, ..app }
    }

    /// Those of the parts and then the app's, which is the order in which they run.
    pub(crate) fn all_migrations(&self) -> impl Iterator<Item = &Migrations> {
        self.parts.iter().map(|(_, migrations)| migrations).chain([&self.migrations])
    }

    pub(crate) fn migrations_of(&self, part: &str) -> Result<&Migrations, BoxError> {
        let found = self.parts.iter().find(|(name, _)| *name == part);
        found.map(|(_, migrations)| migrations).ok_or_else(|| {
            let names: Vec<&str> = self.parts.iter().map(|(name, _)| *name).collect();
            let known = if names.is_empty() { "none".into() } else { names.join(", ") };
            format!("there is no part `{part}`; the app has {known}").into()
        })
    }

    /// The mistakes in the description, which no command gets past.
    pub(crate) fn verify(&self) -> Result<(), BoxError> {
        if self.mistakes.is_empty() { Ok(()) } else { Err(self.mistakes.join("\n").into()) }
    }
}
