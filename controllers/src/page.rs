//! Plain pages. The auto router gives each action the URL `/page/<action>`.

use skep::prelude::*;

use crate::Settings;

#[derive(Debug)]
pub struct PageController;

#[controller]
impl PageController {
    pub async fn about(&self, settings: Service<Settings>) -> View {
        View::auto().with("support_email", &settings.support_email)
    }
}
