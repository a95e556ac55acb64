use serde::Deserialize;
use serde_json::json;
use skep::prelude::*;
use skep::testing::TestApp;
use validator::Validate;

use crate::support::{MULTIPART, multipart, routes};

#[derive(Deserialize, Validate)]
struct Order {
    #[validate(length(min = 2, max = 5))]
    name: String,
    count: u8,
    #[serde(default)]
    gift: bool,
    #[serde(default)]
    tags: Vec<String>,
    photo: Option<Upload>,
}

async fn order(input: Input<Order>) -> Result<String> {
    let order = input.or_show(View::new("form.html"))?;
    let photo = order
        .photo
        .as_ref()
        .map(|photo| (photo.file_name(), std::fs::read_to_string(photo.path()).unwrap()));
    Ok(format!("{} {} {} {:?} {photo:?}", order.name, order.count, order.gift, order.tags))
}

async fn start() -> TestApp {
    let form = "{{ form.values.name }}|{{ form.values.password | default(value='') }}|{{ form.errors.name[0] }}|{{ form.errors.count[0] }}";
    routes(|r| _ = r.post("/", order).without_xsrf()).file("views/form.html", form).start().await
}

#[skep::test]
async fn forms_json_and_multipart_fill_one_struct() {
    let app = start().await;
    let client = app.client();
    let post = || client.request(Method::POST, "/");
    let form = post().form(&[
        ("name", "蜂蜜"),
        ("count", " 2"),
        ("gift", "on"),
        ("tags", "a"),
        ("tags", "b"),
    ]);
    assert_eq!(form.send().await.text(), r#"蜂蜜 2 true ["a", "b"] None"#);
    assert_eq!(
        post().json(&json!({"name": "蜂蜜", "count": 2})).send().await.text(),
        "蜂蜜 2 false [] None"
    );
    let parts = multipart(&[
        (r#"name="photo"; filename="../../x.png""#, "pixels"),
        (r#"name="name""#, "ab"),
        (r#"name="count""#, "1"),
    ]);
    assert_eq!(
        post().body(MULTIPART, parts).send().await.text(),
        r#"ab 1 false [] Some(("x.png", "pixels"))"#
    );
}

#[skep::test]
async fn every_bad_field_gets_its_message_and_no_password_comes_back() {
    let app = start().await;
    let client = app.client();
    let post = || client.request(Method::POST, "/");
    let page = post()
        .form(&[("name", "<script>"), ("count", "300"), ("password", "hunter2")])
        .send()
        .await;
    assert_eq!(
        page.assert_status(422).text(),
        "&lt;script&gt;||Use 2 to 5 characters.|This number is out of range."
    );
    let problem = post().json(&json!({"name": 5, "gift": "yes"})).send().await;
    let expected = json!({"name": ["Enter text."], "count": ["This field is required."], "gift": ["Choose true or false."]});
    assert_eq!(problem.assert_status(422).json()["errors"], expected);
}

#[derive(Deserialize, Validate)]
struct Booking {
    at: chrono::NaiveDateTime,
    day: chrono::NaiveDate,
    price: skep::orm::Decimal,
    #[validate(range(min = 1))]
    seats: u8,
}

#[skep::test]
async fn dates_and_decimals_are_read_as_browsers_send_them() {
    let book = async |form: Valid<Booking>| format!("{} {} {}", form.at, form.day, form.price);
    let app = routes(move |r| _ = r.get("/", book).json_errors()).start().await;
    let client = app.client();
    assert_eq!(
        client.get("/?at=2030-01-02T03:04&day=2030-01-02&price=9.50&seats=1").await.text(),
        "2030-01-02 03:04:00 2030-01-02 9.50"
    );
    let expected = json!({"at": ["This field is required."], "day": ["Enter a date."], "price": ["Enter a number."], "seats": ["Enter 1 or more."]});
    assert_eq!(
        client.get("/?at=&day=%2B262142-01-01&price=x&seats=0").await.json()["errors"],
        expected
    );
}

#[skep::test]
async fn a_body_that_cannot_be_read_is_a_client_error() {
    let app = start().await;
    let many = "tags=a&".repeat(1001);
    for (kind, body, status) in [
        ("application/json", "{", 400),
        ("application/json", "[]", 400),
        ("application/x-www-form-urlencoded", "name=%ff", 400),
        ("application/x-www-form-urlencoded", &many, 413),
        (MULTIPART, "--cut\r\nbroken", 400),
        ("text/csv", "a,b", 415),
    ] {
        app.client().request(Method::POST, "/").body(kind, body).send().await.assert_status(status);
    }
}
