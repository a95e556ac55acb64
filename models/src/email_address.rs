//! The `email_addresses` table.

use serde::{Deserialize, Serialize};
use skep_orm::prelude::*;
use skep_orm::{Error, Filter, Query, Result};

use crate::User;

/// A user's address. It has a table of its own, so no list of users can show it, and an adopted
/// `users.email` stays as it is.
#[derive(Debug, Clone, Default, Model)]
#[model(table = "email_addresses")]
pub struct EmailAddress {
    id: i64,
    #[model(unique, references = User, on_delete = cascade)]
    user_id: i64,
    #[model(length = 254)]
    pub confirmed: Option<String>,
    /// Only a confirmed address is unique, so nobody can block another's, or learn who has it.
    #[model(length = 254, unique)]
    confirmed_key: Option<String>,
    /// Takes the place of `confirmed` once its link is used.
    #[model(length = 254)]
    pub pending: Option<String>,
    /// The tag of the language that mails are written in. Empty means the site's.
    #[model(length = 35, default = "")]
    pub language: String,
}

/// What a link in a mail stands for. It ends when the user's sessions do, as at a new password.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Mailbox {
    user_id: i64,
    epoch: i64,
    pub address: String,
}

impl EmailAddress {
    /// An address as it is compared: without case, and with its domain in ASCII.
    pub fn key(address: &str) -> String {
        let (name, domain) = address.trim().rsplit_once('@').unwrap_or((address, ""));
        let domain = idna::domain_to_ascii(domain).unwrap_or_else(|_| domain.to_owned());
        format!("{name}@{domain}").to_lowercase()
    }

    /// Empty for a user who never gave one.
    pub async fn of(db: &dyn Executor, user: &User) -> Result<Self> {
        Ok(Self::find_by(db, Self::USER_ID, user.id).await?.unwrap_or_default())
    }

    /// Notes an address that is still to be confirmed. The confirmed one stays until then.
    pub async fn propose(db: &dyn Executor, user: &User, address: &str) -> Result<Mailbox> {
        let empty = Self { user_id: user.id, ..Self::default() };
        let (mut row, _) = empty.read_or_create(db, &[&Self::USER_ID]).await?;
        row.pending = Some(address.trim().to_owned());
        row.update_columns(db, &[&Self::PENDING]).await?;
        Ok(Mailbox::new(user, address.trim()))
    }

    /// Forgets the address that was still to be confirmed.
    pub async fn withdraw(db: &dyn Executor, user: &User) -> Result<()> {
        Self::row_of(user.id).update(db, [Self::PENDING.set(None)]).await.map(drop)
    }

    /// Does nothing for a user without an address, who gets no mail.
    pub async fn set_language(db: &dyn Executor, user: &User, tag: &str) -> Result<()> {
        Self::row_of(user.id).update(db, [Self::LANGUAGE.set(tag.to_owned())]).await.map(drop)
    }

    pub async fn remove(db: &dyn Executor, user: &User) -> Result<()> {
        Self::row_of(user.id).delete(db).await.map(drop)
    }

    /// Whether confirming failed because another account has confirmed the address.
    pub fn is_taken(error: &Error) -> bool {
        error.is_duplicate_of(Self::CONFIRMED_KEY)
    }

    fn row_of(user_id: i64) -> Query<Self> {
        Self::query().filter(Self::USER_ID.eq(user_id))
    }
}

impl Mailbox {
    fn new(user: &User, address: &str) -> Self {
        Self { user_id: user.id, epoch: user.session_epoch, address: address.to_owned() }
    }

    /// The user who has confirmed this address, with the address as they wrote it.
    pub async fn find(db: &dyn Executor, address: &str) -> Result<Option<(User, Self)>> {
        let found =
            EmailAddress::find_by(db, EmailAddress::CONFIRMED_KEY, EmailAddress::key(address));
        let Some(EmailAddress { user_id, confirmed: Some(address), .. }) = found.await? else {
            return Ok(None);
        };
        Ok(User::find(db, user_id).await?.map(|user| (user.clone(), Self::new(&user, &address))))
    }

    /// The user, while this is still their confirmed address.
    pub async fn owner(&self, db: &dyn Executor) -> Result<Option<User>> {
        self.user(db, EmailAddress::CONFIRMED.eq(&self.address)).await
    }

    /// The user, while this address still waits for their confirmation.
    pub async fn applicant(&self, db: &dyn Executor) -> Result<Option<User>> {
        self.user(db, EmailAddress::PENDING.eq(&self.address)).await
    }

    /// Says whether the address was still waiting. See [`EmailAddress::is_taken`].
    pub async fn confirm(&self, db: &dyn Executor) -> Result<bool> {
        let changes = [
            EmailAddress::CONFIRMED.set(Some(self.address.clone())),
            EmailAddress::CONFIRMED_KEY.set(Some(EmailAddress::key(&self.address))),
            EmailAddress::PENDING.set(None),
        ];
        let waiting =
            EmailAddress::row_of(self.user_id).filter(EmailAddress::PENDING.eq(&self.address));
        Ok(self.applicant(db).await?.is_some() && waiting.update(db, changes).await? > 0)
    }

    async fn user(&self, db: &dyn Executor, filter: Filter<EmailAddress>) -> Result<Option<User>> {
        if !EmailAddress::row_of(self.user_id).filter(filter).exists(db).await? {
            return Ok(None);
        }
        User::find_in_epoch(db, self.user_id, self.epoch).await
    }
}
