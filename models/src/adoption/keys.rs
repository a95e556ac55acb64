//! Brings the rows that another program wrote under the rule that names are unique.

use skep_orm::prelude::*;
use skep_orm::{Result, schema};

use crate::{User, username};

const BATCH: u64 = 1000;

/// Gives a `username_key` to each row that has none, which puts it under the unique index.
pub async fn fill_keys(db: &Db) -> Result<()> {
    let mut last_id = i64::MIN;
    loop {
        let lacking =
            User::USERNAME_KEY.is_null().and(User::USERNAME.ne("")).and(User::ID.gt(last_id));
        let users = User::query().filter(lacking).order_by(User::ID).limit(BATCH).all(db).await?;
        let Some(last) = users.last() else { return Ok(()) };
        last_id = last.id;
        let update = update_sql(db).await?;
        // One commit for the batch is much quicker, but one taken name would undo all of it.
        if fill_together(db, &update, &users).await.is_ok() {
            continue;
        }
        for user in &users {
            match fill_key(db, &update, user).await {
                Err(error) if User::is_name_taken(&error) => {
                    tracing::warn!(user = user.id, "another user has this name; rename one")
                }
                other => other?,
            }
        }
    }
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
