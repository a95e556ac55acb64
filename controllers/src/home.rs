//! The welcome page.

use models::User;
use skep::prelude::*;

use crate::profile::Profile;

#[derive(Debug)]
pub struct MainController;

#[controller]
impl MainController {
    pub async fn get(&self, site: Site) -> Result<View> {
        let user = User::find(site.db(), 1).await?;
        let config = site.config();
        // Only a developer is told where the admin port is.
        let admin_url = (config.is_dev() && config.enable_admin)
            .then(|| format!("http://127.0.0.1:{}/", config.admin_port));
        Ok(View::auto().with("user", user.map(Profile::from)).with("admin_url", admin_url))
    }
}
