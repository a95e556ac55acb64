//! The `api_tokens` table.

use chrono::{DateTime, Utc};
use ring::digest::{SHA256, digest};
use skep_orm::Result;
use skep_orm::prelude::*;

use crate::User;

/// Only a token's hash is stored, so a copy of the database opens nothing.
#[derive(Debug, Default, Model)]
#[model(table = "api_tokens")]
pub struct ApiToken {
    pub id: i64,
    #[model(references = User, on_delete = cascade)]
    pub user_id: i64,
    #[model(length = 64, unique)]
    token_hash: String,
    #[model(created)]
    pub created_at: DateTime<Utc>,
}

impl ApiToken {
    /// Makes a token. This is the only time that it can be read.
    pub async fn issue(db: &dyn Executor, user: &User) -> Result<String> {
        let token = hex::encode(rand::random::<[u8; 32]>());
        Self { user_id: user.id, token_hash: hash(&token), ..Self::default() }.insert(db).await?;
        Ok(token)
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
