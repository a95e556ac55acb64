//! Start hooks. They run in the order of `app()`, after the migrations and before the ports open.

use models::{User, seed};
use skep::orm::quietly;
use skep::prelude::*;

/// Gives a new developer's pages something to show.
pub async fn add_sample_users(startup: &mut Startup) -> Result<(), BoxError> {
    let is_first_run =
        startup.is_serving() && startup.config().is_dev() && startup.is_new_database();
    // An adopted database is new to the migrations, but it has its users already.
    if is_first_run && !quietly(User::query().exists(startup.db())).await? {
        quietly(seed::users(startup.db(), seed::DEFAULT_USERS, |_| {})).await?;
        tracing::info!("added {} sample users", seed::DEFAULT_USERS);
    }
    Ok(())
}
