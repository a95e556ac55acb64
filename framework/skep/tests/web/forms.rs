//! Forms come back as they were sent.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use skep::prelude::*;
use skep::testing::{TestApp, TestResponse};
use validator::Validate;

use crate::support::routes;

const AS_JSON: &str = "{{ form | json | safe }}";

/// `/` shows `view` for an invalid `T`, and a valid one as JSON. `/rejected` always shows `view`.
async fn start<T: serde::de::DeserializeOwned + Serialize + Validate + 'static>(
    view: &str,
) -> TestApp {
    let save = async |input: Input<T>| {
        Result::<_>::Ok(Json(input.or_show(View::new("form.html"))?.into_inner()))
    };
    let reject = async |input: Input<T>| {
        Err::<String, _>(input.or_show(View::new("form.html"))?.reject("form", "No."))
    };
    let declare = move |r: &mut Router| {
        r.without_xsrf();
        r.any("/", save);
        r.post("/rejected", reject);
    };
    routes(declare).file("views/form.html", view).start().await
}

async fn post(app: &TestApp, path: &str, body: &str) -> TestResponse {
    app.client()
        .request(Method::POST, path)
        .body("application/x-www-form-urlencoded", body)
        .send()
        .await
}

#[derive(Deserialize, Serialize, Validate)]
struct Choices {
    tags: Vec<u32>,
    open: bool,
}

#[skep::test]
async fn a_multi_select_comes_back_as_a_list_of_any_length() {
    let app = start::<Choices>(AS_JSON).await;
    for (body, expected) in [
        ("", json!([])),
        ("tags=13", json!(["13"])),
        ("tags[]=13", json!(["13"])),
        ("tags=1&tags=x", json!(["1", "x"])),
    ] {
        assert_eq!(post(&app, "/rejected", body).await.json()["values"]["tags"], expected);
    }
}

#[skep::test]
async fn a_checkbox_comes_back_as_it_was_meant() {
    let app = start::<Choices>(AS_JSON).await;
    for (body, expected) in [
        ("open=false", false),
        ("open=0", false),
        ("open=off", false),
        ("", false),
        ("open=0&open=1", true),
        ("open=on", true),
    ] {
        assert_eq!(
            post(&app, "/rejected", body).await.json()["values"]["open"],
            expected,
            "{body}"
        );
    }
}

#[skep::test]
async fn bytes_that_are_not_utf8_matter_only_where_they_are_read() {
    let app = start::<Choices>(AS_JSON).await;
    app.client().get("/?utm_term=caf%E9&%FF=1&=2&x[=3&tags=1").await.assert_status(200);
    app.client().get("/?tags=%E9").await.assert_status(400).assert_contains("UTF-8");
}

#[skep::test]
async fn a_link_keeps_a_parameter_that_is_not_utf8() {
    let app = routes(|r| _ = r.get("/", async || View::new("a.txt")))
        .file("views/a.txt", "{{ query_url(page=2) | safe }}");
    assert_eq!(
        app.start().await.client().get("/?utm=caf%E9+x&page=1").await.text(),
        "/?utm=caf%E9+x&page=2"
    );
}

#[derive(Deserialize, Serialize, Validate)]
struct Meeting {
    at: DateTime<Utc>,
}

#[skep::test]
async fn a_time_without_a_zone_is_read_as_utc() {
    let app = start::<Meeting>(AS_JSON).await;
    for (sent, expected) in [
        ("03:04", "03:04:00Z"),
        ("03:04:05.120", "03:04:05.120Z"),
        ("03:04:05%2B02:00", "01:04:05Z"),
    ] {
        assert_eq!(
            post(&app, "/", &format!("at=2030-01-02T{sent}")).await.json()["at"],
            format!("2030-01-02T{expected}")
        );
    }
}

#[skep::test]
async fn a_stored_time_is_shown_as_an_input_needs_it() {
    for (kind, stored, expected) in [
        ("datetime-local", "2030-01-02T03:04:05.123456Z", "2030-01-02T03:04:05.123"),
        ("datetime-local", "2030-01-02T03:04:05.000456", "2030-01-02T03:04:05"),
        ("datetime-local", "2030-01-02T03:04:05+02:00", "2030-01-02T01:04:05"),
        ("datetime-local", "soon", "soon"),
        ("time", "03:04:05.123456", "03:04:05.123"),
        ("text", "2030-01-02T03:04:05Z", "2030-01-02T03:04:05Z"),
    ] {
        let view = format!("{{{{ '{stored}' | input_value(type='{kind}') }}}}");
        let app = routes(|r| _ = r.get("/", async || View::new("a.html")))
            .file("views/a.html", view)
            .start()
            .await;
        assert_eq!(app.client().get("/").await.text(), expected);
    }
}

#[derive(Deserialize, Serialize, Validate)]
#[serde(rename_all = "camelCase")]
struct Renamed {
    plain: String,
    #[validate(length(min = 1))]
    first_name: String,
    #[serde(rename = "e-mail")]
    #[validate(email)]
    contact: String,
    #[serde(rename = "type")]
    #[validate(length(min = 1))]
    kind: String,
    #[serde(rename = "n")]
    #[validate(range(min = 50))]
    count: u32,
}

#[skep::test]
async fn a_renamed_field_has_its_message_under_the_name_that_was_sent() {
    let app = start::<Renamed>(AS_JSON).await;
    let required = ["This field is required."];
    let expected = json!({"firstName": required, "e-mail": ["Enter an email address."], "type": required, "n": ["Enter 50 or more."]});
    assert_eq!(
        post(&app, "/", "plain=&firstName=&e-mail=&type=&n=1").await.json()["errors"],
        expected
    );
    let sent = json!({"plain": "", "firstName": "", "e-mail": "", "type": "", "n": 1});
    assert_eq!(
        app.client().request(Method::POST, "/").json(&sent).send().await.json()["errors"],
        expected
    );
}

#[skep::test]
async fn a_message_that_the_page_has_no_place_for_is_shown_all_the_same() {
    let own = "{{ form.errors.firstName | default(value=[]) | join }}";
    for (view, expected) in [
        (
            format!("{{% for flash in flashes() %}}[{{{{ flash.text }}}}]{{% endfor %}}{own}"),
            "[Type: This field is required.]This field is required.",
        ),
        (
            format!("<body id=a>{own}"),
            r#"<body id=a><p role="alert">Type: This field is required.</p>This field is required."#,
        ),
    ] {
        let app = start::<Renamed>(&view).await;
        let page = post(&app, "/", "plain=&firstName=&e-mail=a@b.test&type=&n=50").await;
        assert_eq!((page.status(), page.text(), page.header("set-cookie")), (422, expected, None));
    }
}

#[derive(Deserialize, Serialize, Validate)]
struct Order {
    #[validate(nested)]
    address: Address,
    billing: Option<Address>,
    #[validate(nested)]
    items: Vec<Item>,
}

#[derive(Deserialize, Serialize, Validate)]
struct Address {
    #[validate(length(min = 2))]
    city: String,
}

#[derive(Deserialize, Serialize, Validate)]
struct Item {
    #[serde(rename = "name")]
    #[validate(length(min = 2))]
    title: String,
    count: u8,
    gift: bool,
}

#[skep::test]
async fn nested_names_fill_structs_and_rows_in_order() {
    let app = start::<Order>(AS_JSON).await;
    let body = "address[city]=Ulm&billing[city]=&items[10][name]=wax&items[10][count]=2&items[9][name]=jar&items[9][count]=1&items[9][gift]=on";
    let items = json!([{"name": "jar", "count": 1, "gift": true}, {"name": "wax", "count": 2, "gift": false}]);
    assert_eq!(
        post(&app, "/", body).await.json(),
        json!({"address": {"city": "Ulm"}, "billing": null, "items": items})
    );
}

#[skep::test]
async fn a_nested_field_gets_its_message_and_its_value_back() {
    let app = start::<Order>(AS_JSON).await;
    let form: Value =
        post(&app, "/", "items[0][name]=jar&items[0][count]=x&items[7][name]=w").await.json();
    let required = ["This field is required."];
    let expected = json!({
        "address[city]": required, "items[0][count]": ["Enter a whole number."],
        "items[7][count]": required, "items[7][name]": ["Use at least 2 characters."],
    });
    assert_eq!(form["errors"], expected);
    assert_eq!(form["values"]["items[0][count]"], "x");
    assert_eq!(form["values"]["items"][1], json!({"name": "w", "gift": false, "_index": "7"}));
}

#[skep::test]
async fn a_nested_struct_fills_the_inputs_of_an_edit_page() {
    let edit = async || View::new("a.html").form(json!({"items": [{"name": "jar"}]}));
    let app = routes(move |r| _ = r.get("/", edit)).file(
        "views/a.html",
        "{{ form.values['items[0][name]'] }} {{ form.values.items[0].name }}",
    );
    assert_eq!(app.start().await.client().get("/").await.text(), "jar jar");
}

#[skep::test]
async fn any_names_give_an_answer_and_never_a_server_error() {
    use proptest::strategy::{Strategy, ValueTree};
    let app = start::<Order>(AS_JSON).await;
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let bodies =
        r"((items|address|billing|)(\[(0|1|city|name|count|)\]|\[|\]){0,4}=(|ab|1|%FF)&){0,6}";
    for _ in 0..200 {
        let body = bodies.new_tree(&mut runner).unwrap().current();
        assert!([200, 400, 422].contains(&post(&app, "/", &body).await.status()), "{body}");
    }
    let rows: String = (0..1000).map(|number| format!("items[{number}][count]=x&")).collect();
    assert_eq!(post(&app, "/", &rows).await.json()["errors"].as_object().unwrap().len(), 100);
}

#[derive(Deserialize, Validate)]
struct Photo {
    folder: String,
    photo: Upload,
}

async fn uploading() -> TestApp {
    let save = async |form: Valid<Photo>, site: Site| {
        let saved = form.photo.save(site.config().root.join(&form.folder).join("a.png")).await;
        saved.map_or_else(|error| error.to_string(), |()| form.photo.content_type().to_owned())
    };
    routes(move |r| _ = r.post("/", save).without_xsrf()).file("plain", "").start().await
}

async fn upload(app: &TestApp, folder: &str) -> TestResponse {
    let client = app.client();
    client
        .request(Method::POST, "/")
        .multipart(&[("folder", folder)], &[("photo", "b\"ee.png", b"\r\n\xff")])
        .send()
        .await
}

#[skep::test]
async fn an_upload_is_saved_like_any_new_file_in_a_folder_that_is_made_for_it() {
    let app = uploading().await;
    assert_eq!(upload(&app, "data/photos").await.text(), "image/png");
    let [saved, plain] = ["data/photos/a.png", "plain"].map(|path| app.root().join(path));
    assert_eq!(std::fs::read(&saved).unwrap(), b"\r\n\xff");
    assert_eq!(saved.metadata().unwrap().permissions(), plain.metadata().unwrap().permissions());
}

#[skep::test]
async fn an_upload_that_cannot_be_saved_names_the_path() {
    upload(&uploading().await, "plain")
        .await
        .assert_contains("cannot save")
        .assert_contains("plain/a.png");
}
