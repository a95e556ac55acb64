//! Finds the code and the migrations that still need what would be removed.

use super::insertion::Insertion;
use super::record::{Record, Run, migration_version};
use super::{imports, tokens};
use crate::changes::Changes;
use crate::names::is_among;
use crate::project::Project;

const CRATES: [&str; 5] = ["models", "controllers", "routers", "app", "tests"];
/// A name that one of these follows is a column's.
const COLUMN_TYPES: &str = "bigint bool boolean date datetime decimal double float int integer \
    longtext numeric real text timestamptz varchar";

pub(super) fn in_code(project: &Project, changes: &Changes<'_>, record: &Record) -> Vec<String> {
    // Each module and each exported item, with the folder of the module that has it.
    let modules = record.created.keys().filter_map(|it| it.strip_suffix(".rs")?.rsplit_once('/'));
    let mut removed: Vec<(&str, &str)> = modules.collect();
    for (path, insertions) in &record.inserted {
        let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder);
        let exports = insertions.iter().filter_map(Insertion::text);
        let items = exports.filter_map(|it| it.strip_prefix("pub use ")?.rsplit("::").next());
        removed.extend(items.map(|item| (folder, item)));
    }
    let sources = CRATES.iter().flat_map(|name| project.files(&format!("{name}/src")));
    let uses = sources.filter(|path| path.ends_with(".rs")).filter_map(|path| {
        let pairs = path_pairs(&changes.read(&path).ok()?);
        let (_, name) = removed.iter().find(|(folder, name)| {
            let is_it = |parent: &str| leads_to(parent, &path, folder);
            pairs.iter().any(|(parent, item)| item == name && is_it(parent))
        })?;
        Some(format!("{path} still uses `{name}`; remove that use, or destroy its code first"))
    });
    uses.collect()
}

/// Whether `parent::`, in the file at `path`, means the module in `folder`.
fn leads_to(parent: &str, path: &str, folder: &str) -> bool {
    let inside = path.strip_prefix(folder).and_then(|rest| rest.strip_prefix('/'));
    match parent {
        "crate" => inside.is_some() && folder.ends_with("/src"),
        "super" => inside.is_some_and(|rest| !rest.trim_end_matches("/mod.rs").contains('/')),
        _ => folder.trim_end_matches("/src").rsplit('/').next() == Some(parent),
    }
}

/// Every `a::b` in the code.
fn path_pairs(code: &str) -> Vec<(String, String)> {
    let imports = imports::all(code).into_iter().map(|import| import.path + "\n");
    let text = imports.collect::<String>() + code;
    let tokens = tokens::split(&text, true);
    let pairs = tokens.windows(3).filter(|three| three[1].text == "::");
    pairs.map(|three| (three[0].text.into(), three[2].text.into())).collect()
}

pub(super) fn in_migrations(project: &Project, run: &Run, record: &Record) -> Vec<String> {
    let (Some(table), Some(own)) = (run.table(), record.versions().first().copied()) else {
        return Vec::new();
    };
    let mut paths = project.files("models/migrations");
    paths.retain(|path| {
        migration_version(path) > Some(own)
            && !record.created.contains_key(path)
            && project.bytes(path).is_ok_and(|sql| mentions(&String::from_utf8_lossy(&sql), &table))
    });
    let say = |path| format!("{path} mentions the table {table}; remove that migration first");
    paths.into_iter().map(say).collect()
}

fn mentions(sql: &str, table: &str) -> bool {
    let sql = sql.to_lowercase();
    let code = sql.lines().filter(|line| !line.trim_start().starts_with("--"));
    let words: Vec<&str> = code.flat_map(tokens::words).chain([""]).collect();
    words.windows(2).any(|pair| pair[0] == table && !is_among(pair[1], COLUMN_TYPES))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_or_a_comment_is_no_mention_of_a_table() {
        assert!(mentions("FOREIGN KEY (a) REFERENCES `Posts` (id)", "posts"));
        assert!(mentions("DELETE FROM posts", "posts"));
        assert!(!mentions("-- posts\nCREATE TABLE blog_posts (\"posts\" integer)", "posts"));
    }
}
