//! Brings the rows that another program wrote under the rule that names are unique.

use std::collections::HashSet;

use skep_orm::prelude::*;
use skep_orm::{Result, schema};

use crate::{User, username};

const BATCH: u64 = 1000;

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
        let lacking =
            User::USERNAME_KEY.is_null().and(User::USERNAME.ne("")).and(User::ID.gt(last_id));
        let users = User::query().filter(lacking).order_by(User::ID).limit(BATCH).all(db).await?;
        let Some(last) = users.last() else { return Ok(left_out) };
        last_id = last.id;
        let taken = taken_keys(db, &users).await?;
        let (clashing, free): (Vec<User>, Vec<User>) =
            users.into_iter().partition(|user| taken.contains(&username::key(&user.username)));
        left_out.extend(clashing.iter().map(|user| user.id));
        if !free.is_empty() {
            left_out.extend(fill_batch(db, &free).await?);
        }
    }
}

async fn taken_keys(db: &Db, users: &[User]) -> Result<HashSet<String>> {
    let keys = users.iter().map(|user| username::key(&user.username));
    let owners = User::query().filter(User::USERNAME_KEY.is_in(keys)).all(db).await?;
    Ok(owners.into_iter().filter_map(|owner| owner.username_key).collect())
}

/// Returns the ids of the rows whose name turned out to be taken.
async fn fill_batch(db: &Db, users: &[User]) -> Result<Vec<i64>> {
    let (update, mut left_out) = (update_sql(db).await?, Vec::new());
    // One commit for the batch is much quicker, but one taken name would undo all of it.
    if fill_together(db, &update, users).await.is_err() {
        for user in users {
            match fill_key(db, &update, user).await {
                Err(error) if User::is_name_taken(&error) => left_out.push(user.id),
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

async fn fill_together(db: &Db, update: &str, users: &[User]) -> Result<()> {
    let transaction = db.begin().await?;
    for user in users {
        fill_key(&transaction, update, user).await?;
    }
    transaction.commit().await
}

async fn fill_key(db: &dyn Executor, update: &str, user: &User) -> Result<()> {
    sql(update.to_owned())
        .bind(username::key(&user.username))
        .bind(user.id)
        .execute(db)
        .await
        .map(drop)
}
