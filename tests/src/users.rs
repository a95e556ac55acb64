use models::{Role, User, seed};
use skep::prelude::*;
use skep::testing::TestApp;

use crate::support::{create_user, signed_in, start};

async fn start_with_70_users() -> TestApp {
    let app = start().await;
    seed::users(app.db(), 70, |_| {}).await.unwrap();
    app
}

#[skep::test]
async fn a_search_can_be_sorted_and_paged() {
    let app = start_with_70_users().await;
    let page = app.client().get("/users?q=WORKER&sort=-username&page=2").await;
    page.assert_contains("54 users").assert_contains("worker_50").assert_contains("worker_31");
    page.assert_lacks("worker_51").assert_lacks("worker_30");
}

#[skep::test]
async fn the_links_and_the_form_keep_the_search_and_its_order() {
    let app = start_with_70_users().await;
    let page = app.client().get("/users?q=WORKER&sort=-username&page=2").await;
    page.assert_contains("/users?q=WORKER&amp;sort=-username&amp;page=3");
    page.assert_contains("/users?q=WORKER&amp;sort=username\"");
    page.assert_contains(r#"name="sort" value="-username""#);
}

#[skep::test]
async fn a_search_ignores_case_in_any_script() {
    let app = start_with_70_users().await;
    app.client().get("/users?q=%D0%BF%D0%A7%D0%95").await.assert_contains("Пчела");
}

#[skep::test]
async fn a_percent_sign_in_a_search_is_no_wildcard() {
    let app = start_with_70_users().await;
    app.client().get("/users?q=%25").await.assert_contains("No name contains");
}

#[skep::test]
async fn no_id_page_or_search_is_a_server_error() {
    let app = start().await;
    let long = format!("?q={}", "%EF%B7%BA".repeat(800));
    for (rest, status) in [
        ("/0", 404),
        ("/-1", 404),
        ("/x", 404),
        ("/9223372036854775807", 404),
        ("/99999999999999999999", 404),
        ("?page=0", 200),
        ("?page=4294967295", 200),
        ("?page=-1", 400),
        ("?page=99999999999999999999", 400),
        ("?sort=password", 400),
        ("?q=%00", 400),
        ("?q=%ff", 400),
        ("?q=%27%5C%F0%9F%90%9D", 200),
        (&long, 200),
    ] {
        app.client().get(&format!("/users{rest}")).await.assert_status(status);
    }
}

#[skep::test]
async fn a_name_is_escaped_on_every_page() {
    let app = start().await;
    create_user(&app, "<b>\"x\"", Role::Member).await;
    for path in ["/", "/users", "/users/1"] {
        app.client().get(path).await.assert_contains("&lt;b&gt;").assert_lacks("<b>");
    }
}

#[skep::test]
async fn a_hash_is_in_no_page_and_no_debug_output() {
    let app = start().await;
    let user = create_user(&app, "ann", Role::Member).await;
    for path in ["/", "/users", "/users/1"] {
        app.client().get(path).await.assert_contains("ann").assert_lacks("argon2");
    }
    assert!(!format!("{user:?}").contains("argon2"));
}

#[skep::test]
async fn a_visitor_must_sign_in_to_edit_a_user() {
    let app = start().await;
    create_user(&app, "ann", Role::Member).await;
    let response = app.client().get("/users/1/edit").await;
    assert_eq!(response.location(), "/login?next=%2Fusers%2F1%2Fedit");
}

#[skep::test]
async fn a_member_cannot_change_or_delete_another_user() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    create_user(&app, "root", Role::Admin).await;
    ann.get("/users/2/edit").await.assert_status(403);
    let rename = [("_method", "PUT"), ("username", "taken over")];
    ann.submit("/users/2", &rename).await.assert_status(403);
    ann.submit("/users/2", &[("_method", "DELETE")]).await.assert_status(403);
}

#[skep::test]
async fn a_member_cannot_take_the_name_of_another_user() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    create_user(&app, "root", Role::Admin).await;
    let taken = ann.submit("/users/1", &[("_method", "PUT"), ("username", "ROOT")]).await;
    taken.assert_status(422).assert_contains("This name is taken.");
}

#[skep::test]
async fn a_member_can_rename_themselves_but_not_become_an_admin() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let fields = [("_method", "PUT"), ("username", "Anna"), ("is_admin", "true")];
    let saved = ann.submit("/users/1", &fields).await;
    ann.follow(&saved).await.assert_contains("The name is saved.").assert_contains("Anna");
    assert!(!User::find(app.db(), 1).await.unwrap().unwrap().is_admin);
}

#[skep::test]
async fn a_user_whom_an_admin_deletes_is_gone_and_signed_out() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let (admin, _) = signed_in(&app, "root", Role::Admin).await;
    admin.submit("/users/1", &[("_method", "DELETE")]).await.assert_status(303);
    ann.get("/users/1").await.assert_status(404);
    ann.get("/account").await.assert_status(303);
}

#[skep::test]
async fn seeding_again_adds_exactly_as_many_around_names_that_are_taken() {
    let app = start().await;
    create_user(&app, "Worker_3", Role::Member).await;
    seed::users(app.db(), 10_001, |_| {}).await.unwrap();
    assert_eq!(User::query().count(app.db()).await.unwrap(), 10_002);
}
