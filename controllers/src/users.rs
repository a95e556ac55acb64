//! The list of users, and each user's page.

use models::User;
use skep::prelude::*;

use crate::auth::{self, CurrentUser};
use crate::profile::Profile;
use crate::user_input::{UserChanges, UserSearch, or_name_taken};

#[derive(Debug)]
pub struct UsersController;

#[controller]
impl UsersController {
    pub async fn index(&self, search: Valid<UserSearch>, db: Db) -> Result<View> {
        Ok(View::auto()
            .with("users", search.run(&db).await?)
            .with("q", &search.q)
            .with("sort", search.sort.unwrap_or_default()))
    }

    pub async fn show(&self, id: i64, db: Db, req: &Request) -> Result<View> {
        let user = User::find(&db, id).await?.or_not_found()?;
        let may_edit = CurrentUser::of(req).is_some_and(|me| me.may_manage(&user));
        Ok(View::auto().with("user", Profile::from(user)).with("may_edit", may_edit))
    }

    pub async fn edit(&self, id: i64, me: CurrentUser, db: Db) -> Result<View> {
        let user = me.managed_user(&db, id).await?;
        Ok(edit_page(&user).form(UserChanges { username: user.username }))
    }

    pub async fn update(
        &self,
        id: i64,
        me: CurrentUser,
        input: Input<UserChanges>,
        db: Db,
    ) -> Result<Redirect> {
        let mut user = me.managed_user(&db, id).await?;
        let form = input.or_show(edit_page(&user))?;
        or_name_taken(user.rename(&db, &form.username).await, &form)?;
        Ok(Redirect::to_route("users.show").with("id", id).success("The name is saved."))
    }

    pub async fn destroy(
        &self,
        id: i64,
        me: CurrentUser,
        db: Db,
        req: &Request,
    ) -> Result<Redirect> {
        let user = me.managed_user(&db, id).await?;
        user.delete(&db).await?;
        if user.id == me.id {
            auth::sign_out(req).await?;
        }
        Ok(Redirect::to_route("users.index")
            .success(t!("{name} is deleted.", name = user.username)))
    }
}

fn edit_page(user: &User) -> View {
    View::new("users/edit.html").with("user", Profile::from(user.clone()))
}
