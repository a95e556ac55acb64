//! The model that a field refers to, as the project has it.

use serde::Serialize;

use super::field::ident;
use crate::names::{Name, is_among};
use crate::project::Project;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Target {
    pub(super) name: Name,
    pub(super) table: String,
    /// The text field that names a row.
    label: Option<String>,
    label_ident: Option<String>,
    /// The test function that stores a row.
    pub(super) sample: Option<String>,
    /// Whether the route `TABLE.show` needs only an id.
    pub(super) has_page: bool,
    /// Whether its rows belong to no user and to no other row.
    pub(super) is_shared: bool,
}

/// The usual module for a table's tests, and the one to take if the app has that already.
pub(super) fn test_modules(table: &str) -> [String; 2] {
    [table.to_owned(), format!("{table}_table")]
}

impl Target {
    pub(super) fn named(name: Name) -> Self {
        Self {
            table: name.plural().snake,
            name,
            label: None,
            label_ident: None,
            sample: None,
            has_page: false,
            is_shared: false,
        }
    }

    /// Reads what the project has of it. False if it has no such model.
    pub(super) fn look_up(&mut self, project: &Project) -> bool {
        let (Name { snake, pascal, .. }, table) = (&self.name, &self.table);
        let has = |path: &str, code: &str| project.read(path).is_ok_and(|it| it.contains(code));
        let Ok(model) = project.read(&format!("models/src/{snake}.rs")) else { return false };
        self.label = label(&model, pascal);
        self.label_ident = self.label.as_deref().map(ident);
        self.sample = match table.as_str() {
            "users" => Some("crate::support::sample_user".into()),
            _ => test_modules(table)
                .iter()
                .find(|module| has(&format!("tests/src/{module}.rs"), "pub async fn sample("))
                .map(|module| format!("crate::{module}::sample")),
        };
        self.is_shared =
            table != "users" && body(&model, pascal).is_some_and(|it| !it.contains("cascade"));
        self.has_page = has("routers/src/lib.rs", &format!("r.resource(\"/{table}\""))
            && has(&format!("controllers/src/{table}.rs"), "fn show(");
        true
    }

    /// For a model that refers to itself, and does not exist yet.
    pub(super) fn take_from_self(&mut self, title: Option<&String>, has_page: bool) {
        (self.label, self.has_page) = (title.cloned(), has_page);
        self.label_ident = self.label.as_deref().map(ident);
    }
}

fn body<'a>(model: &'a str, pascal: &str) -> Option<&'a str> {
    model.split_once(&format!("pub struct {pascal} {{"))?.1.split("\n}").next()
}

/// A field with a usual name for it, or else the first short text that is no secret.
fn label(model: &str, pascal: &str) -> Option<String> {
    let lines: Vec<&str> = body(model, pascal)?.lines().map(str::trim).collect();
    let texts = lines.windows(2).filter_map(|pair| {
        let name = pair[1].strip_prefix("pub ")?.strip_suffix(": String,")?;
        Some((name.trim_start_matches("r#"), pair[0].contains("length =")))
    });
    let is_secret =
        |name: &str| name.split('_').any(|it| is_among(it, "password secret token hash"));
    let usual = texts.clone().find(|(name, _)| is_among(name, "name title username subject label"));
    let found = usual.or(texts.clone().find(|(name, is_short)| *is_short && !is_secret(name)));
    found.map(|(name, _)| name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_never_named_by_a_secret_or_a_long_text() {
        let field = |name| format!("    #[model(length = 9)]\n    pub {name}: String,\n");
        let model = |fields: &str| format!("pub struct Key {{\n    pub id: i64,\n{fields}}}\n");
        let hidden = field("api_token") + "    pub body: String,\n";
        assert_eq!(label(&model(&hidden), "Key"), None);
        assert_eq!(label(&model(&(hidden + &field("code"))), "Key").unwrap(), "code");
        assert_eq!(label(&model(&(field("code") + &field("name"))), "Key").unwrap(), "name");
    }
}
