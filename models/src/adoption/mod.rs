//! Takes over a `users` table that another program made or still writes, such as a beego app's.
//!
//! An app that starts with an empty database needs none of this. To remove it:
//!
//! 1. Delete the line `.adopt_users()` in `app/src/lib.rs`. That turns all of it off.
//! 2. Delete this folder, `app/src/adoption.rs` and `tests/src/adoption.rs`, and the `mod` and
//!    `use` lines that name `adoption` in the `lib.rs` beside each of them.
//! 3. Change the two calls of `adoption::find_by_name` to `User::find_by_name`.

mod keys;
mod obstacles;
mod plan;

pub use keys::{fill_free_keys, fill_keys, find_by_name};
use skep_orm::schema::{self, Table};
use skep_orm::{BoxError, Executor, Migrations, Replacement, sql};

const ADD_ACCOUNTS: i64 = 20260101000002;
/// The migrations that make a table with a `user_id`.
const REFERRING: [i64; 3] = [20260101000003, 20260101000006, 20260101000007];

/// The app's migrations, made to look at a table that is there already before they change it.
pub fn migrations() -> Migrations {
    let migrations = crate::migrations().adapt(ADD_ACCOUNTS, add_accounts);
    REFERRING.into_iter().fold(migrations, |migrations, version| {
        migrations.adapt(version, async move |db: &dyn Executor| refer_to_users(db, version).await)
    })
}

async fn add_accounts(db: &dyn Executor) -> Result<Option<Replacement>, BoxError> {
    let users = schema::describe(db, "users").await?;
    let obstacles = obstacles::find(db, users.as_ref()).await?;
    if !obstacles.is_empty() {
        let list: String = obstacles.iter().map(|obstacle| format!("\n  - {obstacle}")).collect();
        return Err(format!(
            "the tables that are there already cannot be adopted. Nothing was changed. Put these \
             right, then migrate again:{list}"
        )
        .into());
    }
    let Some(users) = users else { return Ok(None) };
    warn_about_sign_in(db, &users).await?;
    Ok(Some(plan::add_accounts(db.engine(), &users)))
}

async fn warn_about_sign_in(db: &dyn Executor, users: &Table) -> Result<(), BoxError> {
    let other_hashes = sql("SELECT COUNT(*) FROM users WHERE password <> '' \
         AND password NOT LIKE '%$2_$%' AND password NOT LIKE '$argon2id$%'");
    if let (count @ 1..,) = other_hashes.fetch_one::<(u64,)>(db).await? {
        tracing::warn!(
            "{count} users have neither a bcrypt nor an Argon2id hash, and need `user set-password`"
        );
    }
    for name in ["deleted_at", "is_active", "active", "enabled", "disabled", "banned"] {
        if users.column(name).is_some() {
            tracing::warn!(
                "sign-in does not look at `users.{name}`; add it to `User` and check it there"
            );
        }
    }
    Ok(())
}

async fn refer_to_users(db: &dyn Executor, version: i64) -> Result<Option<Replacement>, BoxError> {
    let users = schema::describe(db, "users").await?;
    let files = users.zip(crate::migrations().files_of(version, db.engine()));
    Ok(files.and_then(|(users, files)| plan::refer_to(db.engine(), &users, files)))
}
