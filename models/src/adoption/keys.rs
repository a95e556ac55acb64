//! Brings the rows that another program wrote under the rule that names are unique.

use std::collections::HashSet;

use skep_orm::prelude::*;
use skep_orm::{Result, schema};

use crate::{User, username};

const BATCH: u64 = 1000;

/// An id and a name. Whole users are not read, so that one odd row cannot hold up the others.
type Named = (i64, String);

/// As [`User::find_by_name`], and also finds an older row that got no key because its name is taken.
pub async fn find_by_name(db: &dyn Executor, name: &str) -> Result<Option<User>> {
    let without_key = User::USERNAME_KEY.is_null().and(User::USERNAME.eq(name));
    let either = User::USERNAME_KEY.eq(username::key(name)).or(without_key);
    User::query().filter(either).order_by(User::ID).first(db).await
}

/// Runs [`fill_free_keys`], and warns about each row whose name is taken.
pub async fn fill_keys(db: &Db) -> Result<()> {
    for user in fill_free_keys(db).await? {
        tracing::warn!(user, "another user has this name; rename one");
    }
    Ok(())
}

/// Gives a `username_key` to each row that has none, which puts it under the unique index.
///
/// Returns the ids of the rows that stay without one, because another user has their name.
/// It writes nothing if there is nothing to fill, so it is cheap enough to run for a request.
pub async fn fill_free_keys(db: &Db) -> Result<Vec<i64>> {
    let (mut last_id, mut left_out) = (i64::MIN, Vec::new());
    loop {
        let lacking = "username_key IS NULL AND username <> '' AND id > ?";
        let batch =
            format!("SELECT id, username FROM users WHERE {lacking} ORDER BY id LIMIT {BATCH}");
        let users: Vec<Named> = sql(batch).bind(last_id).fetch_all(db).await?;
        let Some((last, _)) = users.last() else { return Ok(left_out) };
        last_id = *last;
        let taken = taken_keys(db, &users).await?;
        let (clashing, free): (Vec<Named>, Vec<Named>) =
            users.into_iter().partition(|(_, name)| taken.contains(&username::key(name)));
        left_out.extend(clashing.iter().map(|(id, _)| id));
        if !free.is_empty() {
            left_out.extend(fill_batch(db, &free).await?);
        }
    }
}

async fn taken_keys(db: &Db, users: &[Named]) -> Result<HashSet<String>> {
    let marks = vec!["?"; users.len()].join(", ");
    let query = sql(format!("SELECT username_key FROM users WHERE username_key IN ({marks})"));
    let query = users.iter().fold(query, |query, (_, name)| query.bind(username::key(name)));
    let taken: Vec<(String,)> = query.fetch_all(db).await?;
    Ok(taken.into_iter().map(|(key,)| key).collect())
}

/// Returns the ids of the rows whose name turned out to be taken.
async fn fill_batch(db: &Db, users: &[Named]) -> Result<Vec<i64>> {
    let (update, mut left_out) = (update_sql(db).await?, Vec::new());
    // One commit for the batch is much quicker, but one taken name would undo all of it.
    if fill_together(db, &update, users).await.is_err() {
        for user in users {
            match fill_key(db, &update, user).await {
                Err(error) if User::is_name_taken(&error) => left_out.push(user.0),
                other => other?,
            }
        }
    }
    Ok(left_out)
}

/// It keeps the times that MySQL would move at any update.
async fn update_sql(db: &Db) -> Result<String> {
    let columns = schema::describe(db, "users").await?.unwrap_or_default().columns;
    let times = columns.iter().filter(|column| column.changes_on_update);
    let kept: String =
        times.map(|time| format!(", {0} = {0}", schema::quote(db.engine(), &time.name))).collect();
    Ok(format!("UPDATE users SET username_key = ?{kept} WHERE id = ? AND username_key IS NULL"))
}

async fn fill_together(db: &Db, update: &str, users: &[Named]) -> Result<()> {
    let transaction = db.begin().await?;
    for user in users {
        fill_key(&transaction, update, user).await?;
    }
    transaction.commit().await
}

async fn fill_key(db: &dyn Executor, update: &str, (id, name): &Named) -> Result<()> {
    sql(update.to_owned()).bind(username::key(name)).bind(*id).execute(db).await.map(drop)
}
