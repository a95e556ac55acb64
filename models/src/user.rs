//! The `users` table.

use chrono::{DateTime, SubsecRound, Utc};
use serde::{Deserialize, Serialize};
use skep_orm::prelude::*;
use skep_orm::{Column, Error, Result, Transaction};

use crate::{ApiToken, EmailAddress, PasswordHash, RememberedBrowser, username};

/// Not `Serialize`, so a row can never be handed to a view or the API whole.
// `or_default` reads the NULLs that an adopted table may have.
#[derive(Debug, Clone, Default, Model)]
#[model(table = "users", hooks)]
pub struct User {
    pub id: i64,
    #[model(length = 30, or_default)]
    pub username: String,
    /// The name without case, which is unique. Empty in a row that another program wrote.
    #[model(length = 255, unique, sorted)]
    pub(crate) username_key: Option<String>,
    #[model(or_default)]
    pub password: PasswordHash,
    #[model(default = false, or_default)]
    pub is_admin: bool,
    /// Changes with the password. A session that holds an older one has ended.
    #[model(default = 0, or_default)]
    pub session_epoch: i64,
    #[model(created, or_default)]
    pub created_at: DateTime<Utc>,
    #[model(updated, or_default)]
    pub updated_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Member,
    Admin,
}

/// The orders of the user list, named as in `?sort=`.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub enum UserOrder {
    #[default]
    #[serde(rename = "id")]
    Oldest,
    #[serde(rename = "-id")]
    Newest,
    #[serde(rename = "username")]
    NameAscending,
    #[serde(rename = "-username")]
    NameDescending,
}

impl User {
    /// The name without case, which has an index. It is for searching and sorting.
    pub const FOLDED_NAME: Column<Self, Option<String>> = Self::USERNAME_KEY;

    /// Fails if the name is taken; see [`is_name_taken`](Self::is_name_taken).
    pub async fn create(
        db: &dyn Executor,
        name: &str,
        password: PasswordHash,
        role: Role,
    ) -> Result<Self> {
        let (is_admin, session_epoch) = (role == Role::Admin, rand::random());
        Self { password, is_admin, session_epoch, ..Self::default() }.named(name).insert(db).await
    }

    /// Whether saving failed because of the name, and not of another unique column.
    pub fn is_name_taken(error: &Error) -> bool {
        error.is_duplicate_of(Self::USERNAME_KEY) || error.is_duplicate_of(Self::USERNAME)
    }

    /// The user of this name, in any letter case.
    pub async fn find_by_name(db: &dyn Executor, name: &str) -> Result<Option<Self>> {
        Self::query().filter(Self::USERNAME_KEY.eq(username::key(name))).first(db).await
    }

    /// The user, unless their sessions have ended since they had this epoch.
    pub async fn find_in_epoch(db: &dyn Executor, id: i64, epoch: i64) -> Result<Option<Self>> {
        Ok(Self::find(db, id).await?.filter(|user| user.session_epoch == epoch))
    }

    /// One page of the users whose name contains `term`, in any letter case.
    pub async fn search(
        db: &dyn Executor,
        term: &str,
        order: UserOrder,
        page: u64,
        per_page: u64,
    ) -> Result<Page<Self>> {
        let mut query = Self::query().order_by(match order {
            UserOrder::Oldest => Self::ID.asc(),
            UserOrder::Newest => Self::ID.desc(),
            UserOrder::NameAscending => Self::USERNAME_KEY.asc(),
            UserOrder::NameDescending => Self::USERNAME_KEY.desc(),
        });
        if !term.trim().is_empty() {
            query = query.filter(Self::USERNAME_KEY.contains(&username::key(term)));
        }
        query.page_capped(db, page, per_page).await
    }

    pub fn may_manage(&self, other: &Self) -> bool {
        self.is_admin || self.id == other.id
    }

    /// Fails if the name is taken; see [`is_name_taken`](Self::is_name_taken).
    pub async fn rename(&mut self, db: &dyn Executor, name: &str) -> Result<()> {
        let renamed = Self { updated_at: Utc::now().trunc_subsecs(6), ..self.clone().named(name) };
        let changes = [
            Self::USERNAME.set(&renamed.username),
            Self::USERNAME_KEY.set(renamed.username_key.clone()),
            Self::UPDATED_AT.set(renamed.updated_at),
        ];
        // One statement, where a save through the hooks takes four.
        if Self::query().filter(Self::ID.eq(self.id)).update(db, changes).await? == 0 {
            return Err(Error::NotFound);
        }
        *self = renamed;
        Ok(())
    }

    /// Also ends the user's sessions and API tokens. Gives `NotFound` if someone else was quicker.
    pub async fn change_password(&mut self, db: &Db, password: PasswordHash) -> Result<()> {
        let unchanged = Self::ID.eq(self.id).and(Self::SESSION_EPOCH.eq(self.session_epoch));
        let changes =
            [Self::PASSWORD.set(password), Self::SESSION_EPOCH.set(rand::random::<i64>())];
        let transaction = db.begin().await?;
        if Self::query().filter(unchanged).update(&transaction, changes).await? == 0 {
            return Err(Error::NotFound);
        }
        ApiToken::of(self).delete(&transaction).await?;
        self.end_cookies_and_links(&transaction).await?;
        let changed = Self::query().filter(Self::ID.eq(self.id)).one(&transaction).await?;
        transaction.commit().await.map(|()| *self = changed)
    }

    /// Signs the user out in every browser. Their API tokens stay.
    pub async fn end_sessions(&mut self, db: &Db) -> Result<()> {
        let transaction = db.begin().await?;
        self.session_epoch = rand::random();
        self.update_columns(&transaction, &[&Self::SESSION_EPOCH]).await?;
        self.end_cookies_and_links(&transaction).await?;
        transaction.commit().await
    }

    /// Starts a transaction during which the password cannot change. Gives `NotFound` if it has
    /// changed since this user was read, so that a request which was under way gains nothing.
    pub async fn lock(&self, db: &Db) -> Result<Transaction> {
        let transaction = db.begin().await?;
        let stored =
            Self::query().filter(Self::ID.eq(self.id)).for_update().one(&transaction).await?;
        if stored.session_epoch == self.session_epoch {
            Ok(transaction)
        } else {
            Err(Error::NotFound)
        }
    }

    /// A new epoch makes these useless, so the account page should not list them.
    pub(crate) async fn end_cookies_and_links(&self, db: &dyn Executor) -> Result<()> {
        RememberedBrowser::of(self.id).delete(db).await?;
        EmailAddress::withdraw(db, self).await
    }

    /// Stores a better hash of the same password, unless the password has changed meanwhile.
    pub async fn upgrade_hash(&self, db: &dyn Executor, hash: PasswordHash) -> Result<()> {
        let unchanged = Self::ID.eq(self.id).and(Self::PASSWORD.eq(&self.password));
        Self::query().filter(unchanged).update(db, [Self::PASSWORD.set(hash)]).await.map(drop)
    }

    pub(crate) fn named(self, name: &str) -> Self {
        Self {
            username: username::normalize(name),
            username_key: Some(username::key(name)),
            ..self
        }
    }
}
