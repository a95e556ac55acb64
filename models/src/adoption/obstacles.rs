//! Finds all that would keep pages, sign-in or sign-up from working, each with its remedy.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use skep_orm::prelude::*;
use skep_orm::schema::{self, Column, Table};
use skep_orm::{Engine, FromRow, Kind, Result, Row};

use super::plan;
use crate::username;

const MOST_LISTED: usize = 50;
const TIME: &[Kind] = &[Kind::DateTime, Kind::Timestamp];
/// The columns of `User`, with what each may hold. The first three must be there.
const OURS: [(&str, &[Kind], &str); 8] = [
    ("id", &[Kind::Int], "a whole number"),
    ("username", &[Kind::Text], "text"),
    ("password", &[Kind::Text], "text"),
    ("username_key", &[Kind::Text], "text"),
    ("is_admin", &[Kind::Bool, Kind::Int], "a boolean"),
    ("session_epoch", &[Kind::Int], "a whole number"),
    ("created_at", TIME, "a date with a time"),
    ("updated_at", TIME, "a date with a time"),
];

pub(super) async fn find(db: &dyn Executor, users: Option<&Table>) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for table in ["api_tokens", "email_addresses", "remembered_browsers"] {
        if schema::describe(db, table).await?.is_some() {
            found
                .push(format!("There is a table `{table}`, and the app makes its own. Rename it."));
        }
    }
    let Some(users) = users else { return Ok(found) };
    if users.is_view {
        found.push("`users` is a view. Rename it, or make it a table.".into());
        return Ok(found);
    }
    if users.is_in_other_schema {
        found.push("`users` is not in the first schema of the search path. Put its schema first to adopt it, or leave its schema out.".into());
    }
    let usable = |name| users.column(name).is_some_and(|it| fits(db.engine(), name, it));
    for (place, (name, _, wanted)) in OURS.into_iter().enumerate() {
        match users.column(name) {
            None if place < 3 => found.push(format!(
                "`users` has no column `{name}`. Add it, or rename the column that holds it."
            )),
            Some(column) if !usable(name) => found.push(format!(
                "`users.{name}` is {}, where the app stores {wanted}. Convert it, or rename it{}.",
                column.sql_type,
                if place < 3 { " and add a new one" } else { "" }
            )),
            _ => {}
        }
    }
    for (column, _) in
        plan::widenings(db.engine(), users).into_iter().filter(|(it, _)| it.has_dependants)
    {
        found.push(format!("`users.{}` must be widened, but a view or a foreign key uses it. Drop that, and make it again afterwards.", column.name));
    }
    found.extend(in_other_columns(db, users).await?);
    if usable("id") {
        found.extend(in_the_key(db, users).await?);
        for name in ["created_at", "updated_at"].into_iter().filter(|name| usable(name)) {
            found.extend(in_times(db, name).await?);
        }
        if usable("username") {
            found.extend(in_names(db, usable("username_key")).await?);
        }
    }
    Ok(found)
}

fn fits(engine: Engine, name: &str, column: &Column) -> bool {
    let kinds = OURS.iter().find(|ours| ours.0 == name).map_or(&[][..], |ours| ours.1);
    match (engine, column.kind) {
        _ if column.is_generated && name != "id" => false,
        _ if name == "session_epoch"
            && column.sql_type.starts_with("bigint")
            && column.sql_type.contains("unsigned") =>
        {
            false
        }
        (Engine::Postgres, Some(Kind::Int)) if name == "is_admin" => false,
        // SQLite keeps times as text, and anything in a column without a type.
        (Engine::Sqlite, Some(Kind::Text)) if kinds == TIME => true,
        (_, kind) => kind.map_or(column.sql_type.is_empty(), |kind| kinds.contains(&kind)),
    }
}

async fn in_the_key(db: &dyn Executor, users: &Table) -> Result<Option<String>> {
    let Some(id) = users.column("id") else { return Ok(None) };
    let can_get_counter = match db.engine() {
        Engine::Postgres => id.default.is_none(),
        // Adding the counter would give a row 0 another id.
        Engine::Mysql => !users.is_referred_to && !any(db, "users WHERE id = 0".into()).await?,
        _ => false,
    };
    let is_in_order = users.key == [id.name.as_str()] && (id.is_generated || can_get_counter);
    Ok((!is_in_order)
        .then(|| "`users.id` is not a primary key that numbers new rows. Make it one.".into()))
}

/// Sign-up leaves these columns to their defaults.
async fn in_other_columns(db: &dyn Executor, users: &Table) -> Result<Vec<String>> {
    let is_ours = |column: &Column| {
        OURS.iter().flat_map(|ours| users.column(ours.0)).any(|it| it.name == column.name)
    };
    let others: Vec<&Column> =
        users.columns.iter().filter(|column| !is_ours(column) && !column.is_generated).collect();
    let required = others.iter().filter(|column| !column.is_nullable && column.default.is_none());
    let required = required.map(|Column { name, .. }| {
        format!("`users.{name}` is NOT NULL and has no default, so every sign-up would fail. Allow NULL in it, or give it a default.")
    });
    let is_constant = |name: &String| {
        let default =
            others.iter().find(|column| column.name == *name).and_then(|it| it.default.as_ref());
        default.is_some_and(|default| default.starts_with('\'') || !default.contains('('))
    };
    let repeated = users.unique.iter().filter(|index| index.iter().all(is_constant)).map(|index| {
        format!("`users.{}` is unique and has a default, so the second sign-up would fail. Make NULL its default.", index.join(", "))
    });
    let mut found: Vec<String> = required.chain(repeated).collect();
    for column in others.iter().filter(|column| is_constant(&column.name)) {
        let Some(((parent, key), default)) = column.refers_to.as_ref().zip(column.default.as_ref())
        else {
            continue;
        };
        let [parent, key] = [parent, key].map(|name| schema::quote(db.engine(), name));
        if !any(db, format!("{parent} WHERE {key} = {default}")).await? {
            found.push(format!("The default of `users.{}` is no row of {parent}, so every sign-up would fail. Add that row, or make NULL the default.", column.name));
        }
    }
    Ok(found)
}

async fn any(db: &dyn Executor, rows: String) -> Result<bool> {
    Ok(sql(format!("SELECT COUNT(*) FROM {rows}")).fetch_one::<(bool,)>(db).await?.0)
}

/// The id of a row whose second column is no time.
struct BadTime(Option<i64>);

impl FromRow for BadTime {
    fn from_row(row: &Row) -> Result<Self> {
        row.get::<Option<DateTime<Utc>>>(1).is_err().then(|| row.get(0)).transpose().map(Self)
    }
}

async fn in_times(db: &dyn Executor, name: &str) -> Result<Option<String>> {
    let rows: Vec<BadTime> =
        sql(format!("SELECT id, {name} FROM users ORDER BY id")).fetch_all(db).await?;
    Ok(rows.into_iter().find_map(|row| row.0).map(|id| {
        format!("`users.{name}` holds values that are no time, first in id {id}. Write them as 2030-01-31 12:00:00, or rename the column.")
    }))
}

async fn in_names(db: &dyn Executor, has_keys: bool) -> Result<Vec<String>> {
    let stored_key = if has_keys { "username_key" } else { "NULL" };
    let rows: Vec<(i64, Option<String>, Option<String>)> =
        sql(format!("SELECT id, username, {stored_key} FROM users ORDER BY id"))
            .fetch_all(db)
            .await?;
    let (mut by_key, mut has_other_keys) = (BTreeMap::<String, Vec<String>>::new(), false);
    for (id, name, stored_key) in rows {
        let name = name.unwrap_or_default();
        let key = username::key(&name);
        has_other_keys |= stored_key.is_some_and(|stored| stored != key);
        by_key.entry(key).or_default().push(format!("{name:?} (id {id})"));
    }
    let clashes = by_key.into_iter().filter_map(|(key, rows)| match (key.is_empty(), rows.len()) {
        (true, _) => Some(format!("These have no name: {}. Give each one.", rows.join(", "))),
        (false, 1) => None,
        (false, _) => Some(format!(
            "These have the same name but for case: {}. Rename all but one.",
            rows.join(", ")
        )),
    });
    let mut found: Vec<String> = clashes.collect();
    if found.len() > MOST_LISTED {
        let more = found.drain(MOST_LISTED..).count();
        found.push(format!("{more} more names are like these."));
    }
    found.extend(has_other_keys.then(|| {
        "`users.username_key` holds something other than the folded name. Rename it.".into()
    }));
    Ok(found)
}
