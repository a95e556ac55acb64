//! Takes over a `users` table that another program made or still writes, such as a beego app's.

use std::collections::BTreeMap;

use skep_orm::prelude::*;
use skep_orm::{BoxError, Engine, Error, Result};

use crate::{User, username};

/// The migration that makes usernames unique.
pub(crate) const MIGRATION: i64 = 20260101000002;
const BATCH: u64 = 1000;
const MOST_LISTED: usize = 50;

/// Names the rows that stand in the way, before any migration has changed anything.
pub(crate) async fn check_names(db: &dyn Executor) -> Result<(), BoxError> {
    if !has_users_table(db).await? {
        return Ok(());
    }
    let mut by_key: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for (id, name) in sql("SELECT id, username FROM users ORDER BY id")
        .fetch_all::<(i64, Option<String>)>(db)
        .await?
    {
        let name = name.unwrap_or_default();
        by_key.entry(username::key(&name)).or_default().push(format!("{name:?} (id {id})"));
    }
    let problems: Vec<String> = by_key
        .into_iter()
        .filter(|(key, rows)| key.is_empty() || rows.len() > 1)
        .map(|(key, rows)| {
            format!(
                "\n  {}: {}",
                if key.is_empty() { "no name" } else { "the same name" },
                rows.join(", ")
            )
        })
        .collect();
    if problems.is_empty() {
        return Ok(());
    }
    let (listed, more) = problems.split_at(problems.len().min(MOST_LISTED));
    let more = if more.is_empty() { String::new() } else { format!("\n  and {} more", more.len()) };
    Err(format!(
        "usernames must be unique whatever their case. Nothing was changed. Rename or delete these rows of `users`, then migrate again:{}{more}",
        listed.concat()
    )
    .into())
}

/// Gives a `username_key` to each row that has none, which puts it under the unique index.
pub async fn fill_keys(db: &Db) -> Result<()> {
    let mut last_id = i64::MIN;
    loop {
        let lacking = User::USERNAME_KEY.is_null().and(User::ID.gt(last_id));
        let users = User::query().filter(lacking).order_by(User::ID).limit(BATCH).all(db).await?;
        let Some(last) = users.last() else { return Ok(()) };
        last_id = last.id;
        // One commit for the batch is much quicker, but one taken name would undo all of it.
        if fill_together(db, &users).await.is_ok() {
            continue;
        }
        for user in &users {
            match fill_key(db, user).await {
                Err(Error::UniqueViolation { .. }) => {
                    tracing::warn!(user = user.id, "another user has this name; rename one")
                }
                other => other?,
            }
        }
    }
}

async fn fill_together(db: &Db, users: &[User]) -> Result<()> {
    let transaction = db.begin().await?;
    for user in users {
        fill_key(&transaction, user).await?;
    }
    transaction.commit().await
}

async fn fill_key(db: &dyn Executor, user: &User) -> Result<()> {
    let update = sql("UPDATE users SET username_key = ? WHERE id = ? AND username_key IS NULL");
    update.bind(username::key(&user.username)).bind(user.id).execute(db).await.map(drop)
}

async fn has_users_table(db: &dyn Executor) -> Result<bool> {
    let count = sql(match db.engine() {
        Engine::Postgres => "SELECT COUNT(to_regclass('users'))",
        Engine::Mysql => {
            "SELECT COUNT(*) FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = 'users'"
        }
        _ => "SELECT COUNT(*) FROM sqlite_master WHERE name = 'users'",
    });
    Ok(count.fetch_one::<(bool,)>(db).await?.0)
}
