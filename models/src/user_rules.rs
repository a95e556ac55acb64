//! What holds whenever a user is saved or deleted, whether by a page, the API or the data admin.
//! A change by query, such as `rename`, does not come through here.

use skep_orm::prelude::*;
use skep_orm::{Error, Hooks, Result};

use crate::{ApiToken, User, username};

impl Hooks for User {
    async fn before_save(&mut self, db: &dyn Executor, stored: Option<&Self>) -> Result<()> {
        // `create` sets the key itself, and leaves the rest to the unique index.
        let is_renamed = match stored {
            Some(stored) => {
                self.username != stored.username && self.username_key == stored.username_key
            }
            None => self.username_key.is_none(),
        };
        if is_renamed {
            self.take_name(db).await?;
        }
        let has_new_password = match stored {
            Some(stored) => self.has_other_password(stored),
            None => self.session_epoch == 0,
        };
        if has_new_password {
            self.session_epoch = rand::random();
        }
        match stored {
            Some(stored) if !self.is_admin && stored.is_last_admin(db).await? => {
                Err(Error::invalid(Self::IS_ADMIN, "The last admin must stay an admin."))
            }
            _ => Ok(()),
        }
    }

    async fn after_save(&self, db: &dyn Executor, before: Option<&Self>) -> Result<()> {
        if before.is_some_and(|before| self.has_other_password(before)) {
            ApiToken::of(self).delete(db).await?;
            self.end_cookies_and_links(db).await?;
        }
        Ok(())
    }

    async fn before_delete(&self, db: &dyn Executor) -> Result<()> {
        match self.is_last_admin(db).await? {
            true => Err(Error::refused("The last admin cannot be deleted.")),
            false => Ok(()),
        }
    }
}

impl User {
    async fn take_name(&mut self, db: &dyn Executor) -> Result<()> {
        let name = self.username.clone();
        username::validate(&name)
            .map_err(|error| Error::invalid(Self::USERNAME, error.to_string()))?;
        if Self::find_by_name(db, &name).await?.is_some_and(|other| other.id != self.id) {
            return Err(Error::invalid(Self::USERNAME, "This name is taken."));
        }
        *self = self.clone().named(&name);
        Ok(())
    }

    fn has_other_password(&self, other: &Self) -> bool {
        self.password.expose() != other.password.expose()
    }

    /// It locks another admin, so that two cannot remove each other at the same time.
    async fn is_last_admin(&self, db: &dyn Executor) -> Result<bool> {
        let others = Self::query().filter(Self::IS_ADMIN.eq(true).and(Self::ID.ne(self.id)));
        Ok(self.is_admin && others.for_update().first(db).await?.is_none())
    }
}
