//! The user behind a request, as an argument of actions.

use std::ops::Deref;

use models::User;
use skep::prelude::*;

/// An action that takes this runs only for a signed-in user.
#[derive(Debug, Clone)]
pub struct CurrentUser(pub(super) User);

impl CurrentUser {
    /// The user, if there is one, for pages that everyone may see.
    pub fn of(req: &Request) -> Option<Self> {
        req.get()
    }

    /// The user with this id, or 403 unless this user may change them.
    pub(crate) async fn managed_user(&self, db: &Db, id: i64) -> Result<User> {
        if id == self.id {
            return Ok(self.0.clone());
        }
        let user = User::find(db, id).await?.or_not_found()?;
        if self.may_manage(&user) { Ok(user) } else { Err(StatusCode::FORBIDDEN.into()) }
    }
}

impl Extract for CurrentUser {
    async fn extract(req: &mut Request) -> Result<Self> {
        Self::of(req).ok_or_else(|| super::ask_for_credentials(req))
    }
}

impl Deref for CurrentUser {
    type Target = User;

    fn deref(&self) -> &User {
        &self.0
    }
}
