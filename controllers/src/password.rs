//! Turns a password into the hash that is stored.

use models::PasswordHash;
use skep::prelude::*;

/// Hashes a password for `User::create` or `User::change_password`.
///
/// Fails if the password is far too long, or if too many others are waiting to be hashed.
pub async fn hash_password(site: &Site, password: &str) -> Result<PasswordHash> {
    site.passwords().hash(password).await.map(PasswordHash::new)
}
