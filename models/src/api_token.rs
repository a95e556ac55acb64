//! The `api_tokens` table.

use chrono::{DateTime, Utc};
use ring::digest::{SHA256, digest};
use skep_orm::prelude::*;
use skep_orm::{Query, Result};

use crate::User;

/// Only a token's hash is stored, so a copy of the database opens nothing.
#[derive(Debug, Default, Model)]
#[model(table = "api_tokens")]
pub struct ApiToken {
    pub id: i64,
    #[model(references = User, on_delete = cascade)]
    pub user_id: i64,
    /// What the user calls it.
    #[model(length = 100, default = "")]
    pub name: String,
    #[model(length = 64, unique)]
    token_hash: String,
    #[model(created)]
    pub created_at: DateTime<Utc>,
}

impl ApiToken {
    /// Makes a token without a name.
    pub async fn issue(db: &dyn Executor, user: &User) -> Result<String> {
        Self::issue_named(db, user, "").await
    }

    /// Makes a token. This is the only time that it can be read.
    pub async fn issue_named(db: &dyn Executor, user: &User, name: &str) -> Result<String> {
        let token = hex::encode(rand::random::<[u8; 32]>());
        let (name, token_hash) = (name.to_owned(), hash(&token));
        Self { user_id: user.id, name, token_hash, ..Self::default() }.insert(db).await?;
        Ok(token)
    }

    pub fn of(user: &User) -> Query<Self> {
        Self::query().filter(Self::USER_ID.eq(user.id))
    }

    /// The user that a token stands for.
    pub async fn owner(db: &dyn Executor, token: &str) -> Result<Option<User>> {
        match Self::find_by(db, Self::TOKEN_HASH, hash(token)).await? {
            Some(found) => User::find(db, found.user_id).await,
            None => Ok(None),
        }
    }
}

/// A quick hash is enough: unlike a password, a token is too random to guess.
fn hash(token: &str) -> String {
    hex::encode(digest(&SHA256, token.as_bytes()))
}
