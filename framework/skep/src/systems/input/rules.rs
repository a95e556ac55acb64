//! Rules for `#[validate(custom(function = ".."))]`.
//!
//! ```
//! use skep::orm::Decimal;
//! use skep::rules;
//!
//! #[derive(validator::Validate)]
//! struct ProductForm {
//!     #[validate(custom(function = "rules::not_blank"))]
//!     name: String,
//!     #[validate(custom(function = "rules::digits::<15, 2>"))]
//!     price: Decimal,
//! }
//! ```

use validator::ValidationError;

use crate::orm::Decimal;

/// Refuses a text that is empty, or has only spaces and other characters that cannot be seen.
pub fn not_blank(text: &str) -> Result<(), ValidationError> {
    let is_unseen = |letter: char| {
        letter.is_whitespace()
            || letter.is_control()
            || matches!(letter, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
    };
    if text.chars().all(is_unseen) { Err(ValidationError::new("required")) } else { Ok(()) }
}

/// Refuses a number that a column of this precision and scale would round, or could not hold.
pub fn digits<const PRECISION: u32, const SCALE: u32>(
    number: &Decimal,
) -> Result<(), ValidationError> {
    let before = PRECISION.saturating_sub(SCALE);
    let whole = number.abs().trunc().normalize().mantissa().checked_ilog10().map_or(0, |it| it + 1);
    if number.normalize().scale() <= SCALE && whole <= before {
        return Ok(());
    }
    let message = format!("Use at most {before} digits and {SCALE} decimals.");
    Err(ValidationError::new("digits").with_message(message.into()))
}
