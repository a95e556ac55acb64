//! The language switch in the footer.

use models::EmailAddress;
use serde::Deserialize;
use skep::prelude::*;
use validator::Validate;

use crate::auth::CurrentUser;

#[derive(Debug, Deserialize, Validate)]
pub struct LanguageForm {
    language: String,
    back: Option<String>,
}

#[derive(Debug)]
pub struct LanguageController;

#[controller]
impl LanguageController {
    pub async fn post(&self, form: Valid<LanguageForm>, req: &Request) -> Result<Redirect> {
        let back = form.back.as_deref().and_then(Redirect::to_local);
        Ok(back.unwrap_or_else(|| Redirect::to_route("main.get")).language(&form.language))
    }
}
