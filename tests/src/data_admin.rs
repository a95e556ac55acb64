use models::{ApiToken, Role, User};
use skep::prelude::*;
use skep::testing::{Client, TestApp, TestResponse};

use crate::support::{signed_in, start, try_sign_in};

async fn edit(client: &Client, user: &User, fields: &[(&str, &str)]) -> TestResponse {
    let path = format!("/admin/users/{}", user.id);
    let page = client.get(&path).await;
    let stamp = page.text().split(r#"name="_stamp" value=""#).nth(1).unwrap().split('"').next();
    client.submit(&path, &[fields, &[("_stamp", stamp.unwrap())]].concat()).await
}

async fn admins(app: &TestApp) -> u64 {
    User::query().filter(User::IS_ADMIN.eq(true)).count(app.db()).await.unwrap()
}

#[skep::test]
async fn only_an_admin_is_let_in() {
    let app = start().await;
    assert_eq!(app.client().get("/admin").await.location(), "/login?next=%2Fadmin");
    signed_in(&app, "ann", Role::Member).await.0.get("/admin/users").await.assert_status(403);
    let (root, _) = signed_in(&app, "root", Role::Admin).await;
    root.get("/users").await.assert_contains(r#"href="/admin""#);
    root.get("/admin/users").await.assert_contains("ann");
}

#[skep::test]
async fn a_passwords_hash_is_never_shown_searched_or_sorted_by() {
    let app = start().await;
    let (root, me) = signed_in(&app, "root", Role::Admin).await;
    for path in ["/admin/users", "/admin/users/1", "/admin/users?format=csv"] {
        root.get(path).await.assert_contains("root").assert_lacks(me.password.expose());
    }
    root.get("/admin/users?q=argon2").await.assert_contains("No row matches");
    root.get("/admin/users?sort=password").await.assert_status(400);
}

#[skep::test]
async fn an_added_user_can_sign_in() {
    let app = start().await;
    let (root, _) = signed_in(&app, "root", Role::Admin).await;
    let short = root.submit("/admin/users", &[("username", "Bea"), ("password", "short")]).await;
    short.assert_status(422).assert_contains("Use 8 to 256 characters.");
    root.submit("/admin/users", &[("username", " Bea "), ("password", "long enough")]).await;
    try_sign_in(&app.client(), "bea", "long enough").await.assert_status(303);
}

#[skep::test]
async fn a_new_name_must_be_free_in_any_letter_case() {
    let app = start().await;
    let (root, _) = signed_in(&app, "root", Role::Admin).await;
    let (_, ann) = signed_in(&app, "ann", Role::Member).await;
    edit(&root, &ann, &[("username", "ROOT")])
        .await
        .assert_status(422)
        .assert_contains("This name is taken.");
    edit(&root, &ann, &[("username", "Änne")]).await.assert_status(303);
    assert_eq!(User::find_by_name(app.db(), "ÄNNE").await.unwrap().unwrap().id, ann.id);
}

#[skep::test]
async fn a_new_password_ends_the_users_sessions_and_tokens() {
    let app = start().await;
    let (root, _) = signed_in(&app, "root", Role::Admin).await;
    let (client, ann) = signed_in(&app, "ann", Role::Member).await;
    ApiToken::issue(app.db(), &ann).await.unwrap();
    edit(&root, &ann, &[("username", "Ann"), ("password", "")]).await.assert_status(303);
    client.get("/account").await.assert_status(200);

    edit(&root, &ann, &[("password", "another one")]).await.assert_status(303);
    client.get("/account").await.assert_status(303);
    assert!(!ApiToken::of(&ann).exists(app.db()).await.unwrap());
}

#[skep::test]
async fn the_last_admin_cannot_be_removed() {
    let app = start().await;
    let (root, me) = signed_in(&app, "root", Role::Admin).await;
    edit(&root, &me, &[]).await.assert_status(422).assert_contains("The last admin");
    root.submit("/admin/users/1/delete", &[])
        .await
        .assert_status(422)
        .assert_contains("The last admin");
    root.submit("/users/1", &[("_method", "DELETE")]).await.assert_status(422);

    signed_in(&app, "other", Role::Admin).await;
    let both = [("action", "_delete"), ("confirmed", "yes"), ("id", "1"), ("id", "2")];
    root.submit("/admin/users/bulk", &both).await.assert_status(422);
    assert_eq!(admins(&app).await, 2);
}

#[skep::test]
async fn two_admins_cannot_remove_each_other_at_once() {
    let app = start().await;
    let (one, other) =
        (signed_in(&app, "one", Role::Admin).await, signed_in(&app, "other", Role::Admin).await);
    let requests =
        [one.0.submit("/admin/users/2/delete", &[]), other.0.submit("/admin/users/1/delete", &[])];
    futures_util::future::join_all(requests).await;
    assert_eq!(admins(&app).await, 1);
}

#[skep::test]
async fn it_speaks_the_visitors_language() {
    let app = start().await;
    let (root, _) = signed_in(&app, "root", Role::Admin).await;
    let list = root.request(Method::GET, "/admin/users").header("accept-language", "zh-CN");
    list.send().await.assert_contains("1 条记录").assert_contains("用户名").assert_lacks("Export");
}
