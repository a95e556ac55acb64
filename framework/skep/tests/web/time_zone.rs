use chrono::{DateTime, NaiveDateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use skep::AdminPage;
use skep::orm::Engine;
use skep::prelude::*;
use skep::testing::{TestApp, TestResponse};
use validator::Validate;

use crate::support::builder;

const BERLIN: &str = "Europe/Berlin";
const KOLKATA: &str = "Asia/Kolkata";
const NEW_YORK: &str = "America/New_York";

#[derive(Deserialize, Serialize, Validate)]
struct Meeting {
    at: DateTime<Utc>,
    wall: Option<NaiveDateTime>,
    #[serde(default)]
    repeats: Vec<DateTime<Utc>>,
}

async fn save(input: Input<Meeting>) -> Result<String> {
    Ok(json!(*input.or_show(View::new("form.html"))?).to_string())
}

async fn start_app(app: App, zone: &str) -> TestApp {
    let form = "{{ form.values.at | input_value(type='datetime-local') }} {{ form.errors.at[0] }}";
    builder(app.routes(|r| _ = r.post("/", save).without_xsrf()))
        .set("time_zone", zone)
        .file("views/form.html", form)
        .file("views/day.txt", "{{ at | date }}")
        .file("views/time.txt", "{{ at | date(format='%F %R %Z') }}")
        .file("views/input.txt", "{{ at | input_value(type='datetime-local') }}")
        .file("views/day_input.txt", "{{ at | input_value(type='date') }}")
        .file("views/admin.html", "{{ data | date(format='%F %R') }} {{ time_zone }}")
        .file("views/zone.txt", "{{ time_zone }} {{<hint />}}")
        .file("views/hint.txt", "{% component hint(@time_zone) %}{{ time_zone }}{% endcomponent %}")
        .start()
        .await
}

async fn start(zone: &str) -> TestApp {
    start_app(App::new(), zone).await
}

fn show(app: &TestApp, view: &str, at: impl Serialize) -> String {
    app.site().render_text(View::new(format!("{view}.txt")).with("at", &at)).unwrap()
}

async fn post(app: &TestApp, fields: &[(&str, &str)]) -> TestResponse {
    app.client().request(Method::POST, "/").form(fields).send().await
}

async fn read(app: &TestApp, fields: &[(&str, &str)]) -> Value {
    serde_json::from_str(post(app, fields).await.assert_status(200).text()).unwrap()
}

#[skep::test]
async fn a_moment_is_shown_in_the_zone_on_both_sides_of_each_clock_change() {
    let app = start(BERLIN).await;
    for (moment, expected) in [
        ("2030-03-31T00:59:00Z", "2030-03-31 01:59 CET"),
        ("2030-03-31T01:00:00Z", "2030-03-31 03:00 CEST"),
        ("2030-10-27T00:30:00Z", "2030-10-27 02:30 CEST"),
        ("2030-10-27T01:30:00Z", "2030-10-27 02:30 CET"),
        ("2030-01-02T03:04:00-05:00", "2030-01-02 09:04 CET"),
    ] {
        assert_eq!(show(&app, "time", moment), expected);
    }
}

#[skep::test]
async fn both_filters_shift_a_text_and_unix_seconds_by_half_hours() {
    let app = start(KOLKATA).await;
    for moment in [json!("2029-12-31T19:00:00Z"), json!(1_893_438_000)] {
        assert_eq!(show(&app, "day", &moment), "1 Jan 2030");
        assert_eq!(show(&app, "time", &moment), "2030-01-01 00:30 IST");
        assert_eq!(show(&app, "input", &moment), "2030-01-01T00:30:00");
        assert_eq!(show(&app, "day_input", &moment), "2030-01-01");
    }
}

#[skep::test]
async fn a_value_without_an_offset_is_never_shifted() {
    let app = start(NEW_YORK).await;
    assert_eq!(show(&app, "day", "2030-01-01"), "1 Jan 2030");
    assert_eq!(show(&app, "day", "2030-01-01T00:30:00"), "1 Jan 2030");
    assert_eq!(show(&app, "day_input", "2030-01-01"), "2030-01-01");
    assert_eq!(show(&app, "input", "2030-01-01T00:30:00"), "2030-01-01T00:30:00");
    let fields = [("at", "2030-01-01T00:30"), ("wall", "2030-03-10T02:30")];
    assert_eq!(read(&app, &fields).await["wall"], "2030-03-10T02:30:00");
}

#[skep::test]
async fn by_default_a_text_keeps_its_own_offset() {
    let app = start("").await;
    assert_eq!(show(&app, "time", "2030-01-02T03:04:00+02:00"), "2030-01-02 03:04 +02:00");
    assert_eq!(show(&app, "zone", ()), "UTC UTC");
}

#[skep::test]
async fn views_and_components_know_the_name_of_the_zone() {
    assert_eq!(show(&start("asia/kolkata").await, "zone", ()), "Asia/Kolkata Asia/Kolkata");
}

#[skep::test]
async fn a_form_is_read_in_the_zone_and_a_repeated_time_is_the_earlier() {
    let app = start(BERLIN).await;
    for (sent, expected) in [
        ("2030-03-31T01:59", "2030-03-31T00:59:00Z"),
        ("2030-03-31T03:00", "2030-03-31T01:00:00Z"),
        ("2030-10-27T02:30", "2030-10-27T00:30:00Z"),
        ("2030-10-27T03:00:05.120", "2030-10-27T02:00:05.120Z"),
        ("2030-03-31T02:30:00Z", "2030-03-31T02:30:00Z"),
        ("2030-03-31T02:30:00-05:00", "2030-03-31T07:30:00Z"),
    ] {
        assert_eq!(read(&app, &[("at", sent)]).await["at"], expected);
    }
}

#[skep::test]
async fn lists_and_json_are_read_in_the_zone_too() {
    let (app, wall, utc) = (start(KOLKATA).await, "2030-01-01T00:30", "2029-12-31T19:00:00Z");
    let fields = [("at", wall), ("repeats", wall), ("repeats", wall)];
    assert_eq!(read(&app, &fields).await["repeats"], json!([utc, utc]));
    let client = app.client();
    client.request(Method::POST, "/").json(&json!({"at": wall})).send().await.assert_contains(utc);
}

#[skep::test]
async fn a_skipped_time_comes_back_as_it_was_sent_with_a_message() {
    let response = post(&start(BERLIN).await, &[("at", "2030-03-31T02:30:15")]).await;
    assert_eq!(
        response.assert_status(422).text(),
        "2030-03-31T02:30:15 The clocks in Europe/Berlin skip this time. Choose another."
    );
}

#[skep::test]
async fn a_time_that_leaves_the_years_of_a_database_is_refused() {
    for (zone, sent) in [
        (NEW_YORK, "9999-12-31T23:59"),
        (KOLKATA, "0000-01-01T00:00"),
        ("UTC", "9999-12-31T23:59:00-05:00"),
    ] {
        let response = post(&start(zone).await, &[("at", sent)]).await;
        response.assert_status(422).assert_contains("This time is out of range.");
    }
}

#[skep::test]
async fn the_ends_of_the_calendar_cause_no_panic() {
    for (zone, end) in [(KOLKATA, DateTime::<Utc>::MAX_UTC), (NEW_YORK, DateTime::<Utc>::MIN_UTC)] {
        let (app, seconds) = (start(zone).await, end.timestamp());
        assert!(show(&app, "day", seconds).contains("26214"));
        assert!(show(&app, "time", seconds).contains("26214"));
        assert_eq!(show(&app, "input", seconds), seconds.to_string());
        assert_eq!(app.site().local_time(end), end);
        assert_eq!(app.site().time_from_local(NaiveDateTime::MAX), None);
        assert_eq!(app.site().time_from_local(NaiveDateTime::MIN), None);
    }
}

#[skep::test]
async fn the_site_converts_in_both_directions() {
    let app = start(BERLIN).await;
    let moment = |wall: &str| app.site().time_from_local(wall.parse().unwrap());
    assert_eq!(moment("2030-03-31T02:30:00"), None);
    let repeated = moment("2030-10-27T02:30:00").unwrap();
    assert_eq!(app.site().local_time(repeated).to_rfc3339(), "2030-10-27T02:30:00+02:00");
}

#[skep::test]
async fn a_page_that_is_added_to_the_admin_port_stays_in_utc() {
    let page = AdminPage::new("clock", "Clock", "admin.html", async |_, _| Ok(0));
    let app = start_app(App::new().admin_page(page), BERLIN).await;
    app.admin().get("/clock").await.assert_contains("1970-01-01 00:00 UTC");
}

#[skep::test]
async fn the_first_and_the_last_time_of_a_form_can_be_stored() {
    let app = start(BERLIN).await;
    let column = match app.db().engine() {
        Engine::Postgres => "timestamptz",
        _ => "datetime",
    };
    sql(format!("CREATE TABLE meetings (starts {column})")).execute(app.db()).await.unwrap();
    for sent in ["0001-01-01T00:00", "9999-12-31T23:59"] {
        let at = read(&app, &[("at", sent)]).await["at"].take();
        let at: DateTime<Utc> = serde_json::from_value(at).unwrap();
        sql("INSERT INTO meetings VALUES (?)").bind(at).execute(app.db()).await.unwrap();
        let all: Vec<(DateTime<Utc>,)> =
            sql("SELECT starts FROM meetings").fetch_all(app.db()).await.unwrap();
        assert!(all.contains(&(at,)), "{all:?}");
    }
}

#[skep::test]
async fn an_unknown_zone_stops_start_up() {
    let error = builder(App::new()).set("time_zone", "Europe/Bonn").try_start().await.unwrap_err();
    assert!(error.contains("time_zone: expected the IANA name"), "{error}");
    assert!(error.contains("Europe/Bonn"), "{error}");
}

#[derive(Deserialize)]
struct Settings {
    time_zone: String,
}

#[skep::test]
async fn an_app_that_declares_the_key_keeps_it_to_itself() {
    for own in ["+08:00", BERLIN] {
        let app = start_app(App::new().settings::<Settings>(), own).await;
        assert_eq!(app.site().service::<Settings>().unwrap().time_zone, own);
        assert_eq!(read(&app, &[("at", "2030-01-01T00:30")]).await["at"], "2030-01-01T00:30:00Z");
    }
}
