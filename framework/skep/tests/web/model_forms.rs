//! Forms that show and save a model.

use futures_util::future::join_all;
use serde_json::{Value, json};
use skep::orm::Decimal;
use skep::prelude::*;
use skep::rules;
use skep::testing::{TestApp, TestResponse};
use skep_files::StoredFile;

use crate::desk::{Label, State, Ticket, add_tags, start};

async fn create(app: &TestApp, fields: &[(&str, &str)]) -> TestResponse {
    app.client().request(Method::POST, "/tickets").form(fields).send().await
}

async fn update(app: &TestApp, fields: &[(&str, &str)], scan: Option<&str>) -> TestResponse {
    let files = Vec::from_iter(scan.map(|name| ("scan", name, &b"text"[..])));
    app.client().request(Method::PUT, "/tickets/1").multipart(fields, &files).send().await
}

async fn stored(app: &TestApp) -> Ticket {
    Ticket::query().order_by(Ticket::ID).one(app.db()).await.unwrap()
}

async fn links(app: &TestApp) -> Vec<i64> {
    Label::query().order_by(Label::TAG_ID).select(Label::TAG_ID).all(app.db()).await.unwrap()
}

async fn files(app: &TestApp) -> Vec<String> {
    StoredFile::query().select(StoredFile::NAME).all(app.db()).await.unwrap()
}

fn labels(form: &Value, name: &str) -> Vec<String> {
    let choices = form["choices"][name].as_array().into_iter().flatten();
    choices.map(|choice| choice["label"].as_str().unwrap().to_owned()).collect()
}

#[skep::test]
async fn a_blank_form_has_the_choices_by_name_and_the_defaults() {
    let form = start().await.client().get("/tickets/new").await.json();
    assert_eq!(labels(&form, "state"), ["Open", "In progress"]);
    assert_eq!(labels(&form, "tag_ids"), ["Bees", "honey", "wax"]);
    assert_eq!(form["values"], json!({"state": "open", "is_public": true}));
}

#[skep::test]
async fn only_the_forms_fields_are_stored() {
    let app = start().await;
    let fields =
        [("title", "A"), ("state", "in_progress"), ("topic_id", "2"), ("note", "x"), ("id", "9")];
    create(&app, &fields).await.assert_status(303);
    let Ticket { id, title, state, topic_id, note, .. } = stored(&app).await;
    assert_eq!((id, &*title, state, topic_id, note), (1, "A", State::InProgress, Some(2), None));
}

#[skep::test]
async fn links_are_shown_and_replaced() {
    let app = start().await;
    create(&app, &[("title", "A"), ("tag_ids", "1"), ("tag_ids", "3"), ("tag_ids", "1")]).await;
    assert_eq!(
        app.client().get("/tickets/1/edit").await.json()["values"]["tag_ids"],
        json!([1, 3])
    );
    update(&app, &[("title", "A"), ("tag_ids", "2")], None).await;
    assert_eq!(links(&app).await, [2]);
    update(&app, &[("title", "A")], None).await;
    assert!(links(&app).await.is_empty());
}

#[skep::test]
async fn simultaneous_rows_all_get_their_links() {
    let (app, titles) = (start().await, ["A", "B", "C", "D"]);
    let one = async |title| create(&app, &[("title", title), ("tag_ids", "1")]).await.status();
    assert_eq!(join_all(titles.map(one)).await, [303; 4]);
    assert_eq!(links(&app).await.len(), 4);
}

#[skep::test]
async fn each_refusal_has_its_message_and_the_choices_again() {
    let (app, gone) = (start().await, "What you chose does not exist. Choose again.");
    create(&app, &[("title", "First")]).await;
    for (field, value, message) in [
        ("title", " \u{a0}\u{200b}\t", "This field is required."),
        ("title", "First", "Another ticket has this title."),
        ("title", "Rude", "Be polite."),
        ("topic_id", "4", gone),
        ("tag_ids", "4", gone),
    ] {
        let sent = [("title", "Second"), ("tag_ids", "1"), (field, value)];
        let form = create(&app, &sent).await.assert_status(422).json();
        assert_eq!(form["errors"], json!({field: [message]}));
        assert_eq!(labels(&form, "topic_id").len(), 3);
    }
    assert_eq!((Ticket::query().count(app.db()).await.unwrap(), links(&app).await), (1, vec![]));
}

#[skep::test]
async fn a_large_table_offers_what_is_chosen_and_found_and_a_search_saves_nothing() {
    let app = start().await;
    add_tags(&app, (0..300).map(|number| format!("ann {number}")).chain(["Ann".into()])).await;
    let blank = app.client().get("/tickets/new").await.json();
    assert_eq!((labels(&blank, "topic_id"), &blank["searches"]["topic_id"]), (vec![], &json!("")));

    let search =
        [("title", "A"), ("topic_id", "1"), ("_find_topic_id", "ann"), ("_find_choices", "x")];
    let form = create(&app, &search).await.json();
    let found = labels(&form, "topic_id");
    assert_eq!((&found[..3], found.len()), (&["wax", "Ann", "ann 0"].map(String::from)[..], 22));
    assert_eq!(form["errors"], json!({}));
    assert!(!Ticket::query().exists(app.db()).await.unwrap());
}

#[skep::test]
async fn a_file_stays_until_it_is_replaced_or_removed() {
    let app = start().await;
    create(&app, &[("title", "A")]).await;
    for (remove, scan, expected) in [
        ("", Some("a.txt"), &["a.txt"][..]),
        ("", None, &["a.txt"]),
        ("on", Some("b.txt"), &["b.txt"]),
        ("on", None, &[]),
    ] {
        update(&app, &[("title", "A"), ("remove_scan", remove)], scan).await.assert_status(303);
        assert_eq!(files(&app).await, expected);
        assert_eq!(labels(&app.client().get("/tickets/1/edit").await.json(), "scan"), expected);
    }
}

#[skep::test]
async fn a_failed_save_keeps_the_old_file_and_leaves_no_new_one() {
    let app = start().await;
    create(&app, &[("title", "A")]).await;
    update(&app, &[("title", "A")], Some("old.txt")).await;
    for (title, fail, status) in [("", "", 422), ("Rude", "", 422), ("B", "on", 410)] {
        let fields = [("title", title), ("fail", fail), ("tag_ids", "1")];
        update(&app, &fields, Some("new.txt")).await.assert_status(status);
        assert_eq!((files(&app).await, links(&app).await), (vec!["old.txt".into()], vec![]));
        assert_eq!(stored(&app).await.title, "A");
    }
}

#[skep::test]
async fn a_save_is_tried_again_after_a_deadlock_in_the_work_beside_it() {
    let app = start().await;
    create(&app, &[("title", "A")]).await;
    let fields = [("title", "B"), ("deadlock_once", "on")];
    update(&app, &fields, Some("new.txt")).await.assert_status(303);
    assert_eq!(stored(&app).await.title, "B");
    assert_eq!(files(&app).await, ["new.txt"]);
}

#[skep::test]
async fn a_time_in_a_repeated_hour_stays_unless_it_is_changed() {
    let app = start().await;
    create(&app, &[("title", "A"), ("due", "2030-10-27T01:30:00.000007Z")]).await;
    for (sent, expected) in [
        ("2030-10-27T02:30", "2030-10-27T01:30:00.000007Z"),
        ("2030-10-27T02:30:00+02:00", "2030-10-27T00:30:00Z"),
        ("2030-10-27T04:00", "2030-10-27T03:00:00Z"),
    ] {
        update(&app, &[("title", "A"), ("due", sent)], None).await.assert_status(303);
        assert_eq!(stored(&app).await.due, expected.parse().ok(), "{sent}");
    }
}

#[test]
fn a_number_must_fit_its_digits_without_rounding() {
    let fits = |text: &str| rules::digits::<5, 2>(&text.parse::<Decimal>().unwrap()).is_ok();
    assert!(["0", "-999.99", "100.500", "0.01"].map(fits) == [true; 4]);
    assert!(["1000", "-1000.00", "0.001"].map(fits) == [false; 3]);
}
