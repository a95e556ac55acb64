//! What pages and the API show of a user.

use chrono::{DateTime, Utc};
use models::User;
use serde::Serialize;
use utoipa::ToSchema;

/// A user's public face.
// `User` cannot be serialised, so a new column shows nowhere until it is added here.
#[derive(Debug, Serialize, ToSchema)]
pub struct Profile {
    id: i64,
    username: String,
    is_admin: bool,
    /// Null for a user whom another program added without a time.
    #[schema(value_type = Option<String>, format = DateTime, required)]
    created_at: Option<DateTime<Utc>>,
}

impl From<User> for Profile {
    fn from(user: User) -> Self {
        Self {
            id: user.id,
            username: user.username,
            is_admin: user.is_admin,
            created_at: Some(user.created_at).filter(|time| *time != DateTime::UNIX_EPOCH),
        }
    }
}
