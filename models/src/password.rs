//! The rule for a password, and the type that keeps its hash out of sight.

use skep_orm::Field;
use validator::ValidationError;

pub fn validate(password: &str) -> Result<(), ValidationError> {
    match password.chars().count() {
        8..=256 => Ok(()),
        _ => Err(ValidationError::new("length").with_message("Use 8 to 256 characters.".into())),
    }
}

/// What the `password` column holds. It cannot be serialised or logged. The default is empty,
/// and no password fits that.
#[derive(Clone, Default, Field)]
pub struct PasswordHash(String);

impl PasswordHash {
    pub fn new(hash: String) -> Self {
        Self(hash)
    }

    /// Only for comparing a password with it.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Debug for PasswordHash {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("PasswordHash(..)")
    }
}
