use controllers::auth::{CurrentUser, require_token};
use models::Role;
use serde_json::{Value, json};
use skep::prelude::*;
use skep::testing::{TestApp, TestResponse};

use crate::support::{PASSWORD, builder_of, sample_user, start, token_of};

async fn call(app: &TestApp, method: Method, path: &str, token: &str, body: Value) -> TestResponse {
    let client = app.client();
    let request = client.request(method, &format!("/api/v1/users{path}"));
    request.header("authorization", &format!("Bearer {token}")).json(&body).send().await
}

#[skep::test]
async fn anyone_can_list_the_users() {
    let app = start().await;
    sample_user(&app).await;
    let list = app.client().get("/api/v1/users").await.assert_lacks("password").json();
    assert_eq!(
        json!([list["total"], list["page"], list["items"][0]["username"]]),
        json!([1, 1, "user 1"])
    );
}

#[skep::test]
async fn one_user_reads_the_same_as_in_the_list() {
    let app = start().await;
    sample_user(&app).await;
    let list = app.client().get("/api/v1/users").await.json();
    assert_eq!(app.client().get("/api/v1/users/1").await.json(), list["items"][0]);
}

#[skep::test]
async fn errors_are_problem_documents() {
    let app = start().await;
    for (path, status) in [("/users/2", 404), ("/nothing", 404), ("/users?page=x", 400)] {
        let problem = app.client().get(&format!("/api/v1{path}")).await;
        assert_eq!(
            problem.assert_status(status).header("content-type"),
            Some("application/problem+json")
        );
    }
}

/// It also asks for `is_admin`, which the API must ignore.
fn user_named(name: &str) -> Value {
    json!({"username": name, "password": PASSWORD, "is_admin": true})
}

#[skep::test]
async fn a_change_needs_a_known_token() {
    let app = start().await;
    call(&app, Method::POST, "", "unknown", user_named("bob")).await.assert_status(401);
}

#[skep::test]
async fn a_created_user_has_a_location_and_is_no_admin() {
    let app = start().await;
    let ann = token_of(&app, "ann", Role::Member).await;
    let created = call(&app, Method::POST, "", &ann, user_named("bob")).await;
    assert_eq!(created.assert_status(201).location(), "/api/v1/users/2");
    assert_eq!(created.json()["is_admin"], false);
}

#[skep::test]
async fn a_taken_name_is_a_conflict() {
    let app = start().await;
    let ann = token_of(&app, "ann", Role::Member).await;
    let taken = call(&app, Method::POST, "", &ann, user_named("ANN")).await;
    assert_eq!(
        taken.assert_status(409).json()["errors"],
        json!({"username": ["This name is taken."]})
    );
}

#[skep::test]
async fn a_member_cannot_change_or_delete_another_user() {
    let app = start().await;
    let ann = token_of(&app, "ann", Role::Member).await;
    sample_user(&app).await;
    call(&app, Method::PUT, "/2", &ann, user_named("rob")).await.assert_status(403);
    call(&app, Method::DELETE, "/2", &ann, json!({})).await.assert_status(403);
}

#[skep::test]
async fn a_member_can_rename_themselves() {
    let app = start().await;
    let ann = token_of(&app, "ann", Role::Member).await;
    let renamed = call(&app, Method::PATCH, "/1", &ann, user_named("anna")).await;
    assert_eq!(renamed.json()["username"], "anna");
}

#[skep::test]
async fn a_user_whom_an_admin_deletes_loses_their_token() {
    let app = start().await;
    let ann = token_of(&app, "ann", Role::Member).await;
    let admin = token_of(&app, "root", Role::Admin).await;
    call(&app, Method::DELETE, "/1", &admin, json!({})).await.assert_status(204);
    call(&app, Method::POST, "", &ann, user_named("eve")).await.assert_status(401);
}

#[skep::test]
async fn a_token_is_stored_only_as_a_hash() {
    let app = start().await;
    let token = token_of(&app, "ann", Role::Member).await;
    let (stored,): (String,) =
        sql("SELECT token_hash FROM api_tokens").fetch_one(app.db()).await.unwrap();
    assert_ne!(stored, token);
    call(&app, Method::DELETE, "/1", &stored, json!({})).await.assert_status(401);
}

#[skep::test]
async fn the_description_has_every_route_of_the_api_and_no_other() {
    let app = start().await;
    let (spec, table) = (
        app.client().get("/api/openapi.json").await.json(),
        app.admin().get("/listconf?command=router&format=json").await.json(),
    );
    let mut described = Vec::new();
    for (path, operations) in spec["paths"].as_object().unwrap() {
        described.extend(
            operations
                .as_object()
                .unwrap()
                .keys()
                .map(|method| format!("{} {path}", method.to_uppercase())),
        );
    }
    // OpenAPI writes `:id:int` as `{id}`.
    let braced = |part: &str| part.split(':').nth(1).map_or(part.into(), |it| format!("{{{it}}}"));
    let routes = table["routes"].as_array().unwrap().iter().map(|route: &Value| {
        let parts = Vec::from_iter(route["pattern"].as_str().unwrap().split('/').map(braced));
        format!("{} {}", route["method"].as_str().unwrap(), parts.join("/"))
    });
    let mut routed: Vec<String> = routes.filter(|route| route.contains(" /api/v1/")).collect();
    described.sort();
    routed.sort();
    assert_eq!(described, routed);
}

#[skep::test]
async fn a_read_knows_the_user_of_a_valid_token() {
    let whoami = |r: &mut Router| {
        r.get("/me", async |me: CurrentUser| me.username.clone()).json_errors().wrap(require_token);
    };
    let app = builder_of(app::app().routes(whoami)).start().await;
    let (client, token) = (app.client(), token_of(&app, "ann", Role::Member).await);
    let read = async |token: &str| {
        client
            .request(Method::GET, "/me")
            .header("authorization", &format!("Bearer {token}"))
            .send()
            .await
    };
    assert_eq!(read(&token).await.text(), "ann");
    read("unknown").await.assert_status(401);
}

#[skep::test]
async fn only_an_admin_creates_users_past_the_sign_up_limit() {
    let app = builder_of(app::app()).set("signups_per_hour", 0).start().await;
    for (name, role, status) in [("ann", Role::Member, 429), ("bob", Role::Admin, 201)] {
        let new = json!({"username": "eve", "password": PASSWORD});
        call(&app, Method::POST, "", &token_of(&app, name, role).await, new)
            .await
            .assert_status(status);
    }
}
