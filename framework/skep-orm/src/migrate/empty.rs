//! Keeps a file that nobody has filled in from being recorded as done.

use super::Migrations;
use super::files::{self, Pair};
use super::script::Script;
use crate::{Engine, Error, Result};

/// How the comments of `cargo skep generate migration` start.
const PLACEHOLDERS: [&str; 2] = ["-- The change, in ", "-- Undoes the up file."];

impl Migrations {
    /// Lets a migration be applied although its up file has no statement.
    ///
    /// It is for a file that some database has recorded already, and that so cannot be edited.
    #[must_use]
    pub fn allow_empty(mut self, version: i64) -> Self {
        self.may_be_empty.push(version);
        self
    }

    pub(super) fn refuse_empty_up(&self, pair: &Pair, engine: Engine) -> Result<()> {
        let (version, text) = (pair.up.version, pair.up.sql.as_str());
        // A comment of the author's own may say that only other engines need the change.
        let is_for = |other: Engine| {
            let pairs = files::read(self.files, &[], other, self.owner).unwrap_or_default();
            pairs
                .iter()
                .any(|it| it.up.version == version && has_statements(it.up.sql.as_str(), other))
        };
        if pair.code.is_some()
            || has_statements(text, engine)
            || self.may_be_empty.contains(&version)
            || (!is_untouched(text)
                && [Engine::Sqlite, Engine::Postgres, Engine::Mysql].into_iter().any(is_for))
        {
            return Ok(());
        }
        Err(Error::other(format!(
            "the migration {} is empty, so nothing was applied. Write the change in it, or delete \
             the migration. If it is meant to do nothing, call `.allow_empty({version})` on the migrations",
            pair.paths[0]
        )))
    }
}

/// A blank file only gets a warning, because it is a common way to say that nothing has to be undone.
pub(super) fn refuse_empty_down(pair: &Pair, engine: Engine) -> Result<()> {
    let (text, path) = (pair.down.sql.as_str(), &pair.paths[1]);
    if !has_statements(pair.up.sql.as_str(), engine) || !is_untouched(text) {
        return Ok(());
    }
    if text.trim().is_empty() {
        tracing::warn!("the migration {path} is empty, so it undoes nothing");
        return Ok(());
    }
    Err(Error::other(format!(
        "the migration {path} is empty, so nothing was reverted. Write what undoes the change, or \
         a comment that says why nothing has to"
    )))
}

fn has_statements(text: &str, engine: Engine) -> bool {
    !Script::parse(text, engine).statements.is_empty()
}

fn is_untouched(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.all(|line| PLACEHOLDERS.iter().any(|start| line.starts_with(start)))
}
