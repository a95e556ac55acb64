//! The `remembered_browsers` table.

use std::time::Duration;

use chrono::{DateTime, Utc};
use serde::Serialize;
use skep_orm::prelude::*;
use skep_orm::{Query, Result};

use crate::User;

/// A browser that stays signed in. Its cookie names this row, so deleting the row signs it out.
#[derive(Debug, Default, Model, Serialize)]
#[model(table = "remembered_browsers")]
pub struct RememberedBrowser {
    pub id: i64,
    #[model(references = User, on_delete = cascade)]
    pub user_id: i64,
    /// Such as "Firefox on Linux".
    #[model(length = 100)]
    pub name: String,
    #[model(created)]
    pub created_at: DateTime<Utc>,
}

impl RememberedBrowser {
    pub const LIFETIME: Duration = Duration::from_hours(30 * 24);

    /// Also removes the user's rows that have expired.
    pub async fn add(db: &dyn Executor, user: &User, name: String) -> Result<Self> {
        let expired = Self::CREATED_AT.le(Utc::now() - Self::LIFETIME);
        Self::query().filter(Self::USER_ID.eq(user.id).and(expired)).delete(db).await?;
        Self { user_id: user.id, name, ..Self::default() }.insert(db).await
    }

    /// The user's browsers that have not expired, oldest first.
    pub async fn list(db: &dyn Executor, user: &User) -> Result<Vec<Self>> {
        // With one condition, the reads of many visitors can go to the database together.
        let all =
            Self::query().filter(Self::USER_ID.eq(user.id)).order_by(Self::ID).all(db).await?;
        Ok(all.into_iter().filter(|row| row.created_at > Utc::now() - Self::LIFETIME).collect())
    }

    /// The browser with this id, if it is one of [`of`](Self::of).
    pub fn one_of(user_id: i64, id: i64) -> Query<Self> {
        Self::of(user_id).filter(Self::ID.eq(id))
    }

    /// The user's browsers that have not expired.
    pub fn of(user_id: i64) -> Query<Self> {
        let is_recent = Self::CREATED_AT.gt(Utc::now() - Self::LIFETIME);
        Self::query().filter(Self::USER_ID.eq(user_id).and(is_recent))
    }
}
