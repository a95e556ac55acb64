//! The app's own checks on the admin port's `/healthcheck`.

use models::User;
use skep::prelude::*;

/// The built-in check shows that the database answers; this shows that the model fits its table.
pub async fn users_table(site: Site) -> Result<(), BoxError> {
    User::find(site.db(), 1).await?;
    Ok(())
}
