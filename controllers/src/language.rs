//! The language switch in the footer.

use models::EmailAddress;
use serde::Deserialize;
use skep::prelude::*;
use validator::Validate;

use crate::auth::CurrentUser;

#[derive(Debug, Deserialize, Validate)]
pub struct LanguageForm {
    #[validate(length(max = 35))]
    language: String,
    back: Option<String>,
}

#[derive(Debug)]
pub struct LanguageController;

#[controller]
impl LanguageController {
    pub async fn post(&self, form: Valid<LanguageForm>, req: &Request) -> Result<Response> {
        let back = form.back.as_deref().and_then(Redirect::to_local);
        let back = back.unwrap_or_else(|| Redirect::to_route("main.get"));
        // A language that the site does not offer gets 400 here.
        let response = back.language(&form.language).respond_to(req);
        if let Some(me) = CurrentUser::of(req)
            && response.status().is_redirection()
        {
            EmailAddress::set_language(req.site().db(), &me, &form.language).await?;
        }
        Ok(response)
    }
}
