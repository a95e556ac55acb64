//! The data admin at `/admin`: who may enter, and what it shows of each model.

use controllers::auth::CurrentUser;
use models::{PasswordHash, User, password};
use skep::prelude::*;
use skep_data_admin::{DataAdmin, Staff, Table};

pub fn all() -> DataAdmin {
    DataAdmin::new(enter).table(users())
}

async fn enter(req: &mut Request) -> Result<Staff> {
    let me: CurrentUser = req.extract().await?;
    if me.is_admin {
        Ok(Staff::new(me.id, &me.username))
    } else {
        Err(StatusCode::FORBIDDEN.into())
    }
}

fn users() -> Table<User> {
    Table::new(User::USERNAME)
        .list(&[&User::IS_ADMIN, &User::CREATED_AT])
        .search(&[&User::USERNAME, &User::FOLDED_NAME])
        .filter(&[&User::IS_ADMIN, &User::CREATED_AT])
        .sort_as(User::USERNAME, User::FOLDED_NAME)
        .edit(&[&User::USERNAME, &User::IS_ADMIN])
        .secret(User::PASSWORD, new_password)
}

async fn new_password(site: &Site, text: &str) -> Result<PasswordHash> {
    let refused = |error| Error::new(StatusCode::UNPROCESSABLE_ENTITY, format!("{error}"));
    password::validate(text).map_err(refused)?;
    controllers::hash_password(site, text).await
}
