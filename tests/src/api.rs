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
async fn anyone_can_read_and_errors_are_problems() {
    let app = start().await;
    sample_user(&app).await;
    let list = app.client().get("/api/v1/users").await.assert_lacks("password").json();
    assert_eq!(
        json!([list["total"], list["page"], list["items"][0]["username"]]),
        json!([1, 1, "user 1"])
    );
    assert_eq!(app.client().get("/api/v1/users/1").await.json(), list["items"][0]);
    for (path, status) in [("/users/2", 404), ("/nothing", 404), ("/users?page=x", 400)] {
        let problem = app.client().get(&format!("/api/v1{path}")).await;
        assert_eq!(
            problem.assert_status(status).header("content-type"),
            Some("application/problem+json")
        );
    }
}

#[skep::test]
async fn a_change_needs_a_token_and_follows_the_rules_of_the_pages() {
    let app = start().await;
    let (ann, admin) =
        (token_of(&app, "ann", Role::Member).await, token_of(&app, "root", Role::Admin).await);
    let new = |name| json!({"username": name, "password": PASSWORD, "is_admin": true});
    call(&app, Method::POST, "", "unknown", new("bob")).await.assert_status(401);
    let created = call(&app, Method::POST, "", &ann, new("bob")).await;
    assert_eq!(
        (created.assert_status(201).location(), &created.json()["is_admin"]),
        ("/api/v1/users/3", &json!(false))
    );
    let taken = call(&app, Method::POST, "", &ann, new("BOB")).await;
    assert_eq!(
        taken.assert_status(409).json()["errors"],
        json!({"username": ["This name is taken."]})
    );

    call(&app, Method::PUT, "/3", &ann, new("rob")).await.assert_status(403);
    call(&app, Method::DELETE, "/3", &ann, json!({})).await.assert_status(403);
    assert_eq!(call(&app, Method::PATCH, "/1", &ann, new("anna")).await.json()["username"], "anna");
    call(&app, Method::DELETE, "/1", &admin, json!({})).await.assert_status(204);
    call(&app, Method::POST, "", &ann, new("eve")).await.assert_status(401);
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
    let text =
        |route: &Value, field: &str| route[field].as_str().unwrap().replace(":id:int", "{id}");
    let routes = table["routes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|route| text(route, "method") + " " + &text(route, "pattern"));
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
