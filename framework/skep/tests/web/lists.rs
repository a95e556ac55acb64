//! Searching, filtering and sorting a list.

use serde_json::json;
use skep::prelude::*;
use skep::testing::TestApp;

use crate::desk::{State, Ticket, start};

async fn with_tickets() -> TestApp {
    let app = start().await;
    for (title, note, state) in [
        ("B red hive", None, State::Open),
        ("D red", Some("a hive, 100%"), State::InProgress),
        ("A blue hive", None, State::InProgress),
        ("C", None, State::Open),
        ("Hidden", Some("red hive"), State::Open),
    ] {
        let (title, note) = (title.to_owned(), note.map(str::to_owned));
        let ticket = Ticket { is_public: note.is_some(), title, note, state, ..Ticket::default() };
        let ticket = ticket.insert(app.db()).await.unwrap();
        Ticket::TAGS.set(app.db(), &ticket, [1, 2]).await.unwrap();
    }
    app
}

#[skep::test]
async fn the_query_string_picks_and_orders_the_rows() {
    let app = with_tickets().await;
    for (query, expected) in [
        ("", "CAD"),
        ("page=2", "B"),
        ("sort=id", "BDA"),
        ("sort=-title", "DCB"),
        ("q=HIVE+red", "DB"),
        ("q=%22red+hive%22", "B"),
        ("q=%25", "D"),
        ("state=in_progress&sort=title", "AD"),
        ("is_public=false&q=hive&state=", "AB"),
        ("is_public=true&utm_source=x", "D"),
    ] {
        let list = app.client().get(&format!("/tickets?{query}")).await.json();
        let titles = list["items"].as_array().unwrap().iter().map(|row| row["title"].as_str());
        assert_eq!(titles.map(|it| &it.unwrap()[..1]).collect::<String>(), expected, "{query}");
    }
}

#[skep::test]
async fn what_the_action_did_not_offer_is_refused() {
    let (app, long) = (start().await, format!("q={}", "x".repeat(201)));
    for query in [
        "sort=note",
        "sort=--id",
        "state=x",
        "is_public=2",
        "page=x",
        "q=%00",
        "q=1+2+3+4+5+6+7+8+9+a+b",
        &long,
    ] {
        assert_eq!(app.client().get(&format!("/tickets?{query}")).await.status(), 400, "{query}");
    }
}

#[skep::test]
async fn a_row_shows_the_named_fields_and_no_other() {
    let list = with_tickets().await.client().get("/tickets?is_public=true").await.json();
    let row = &list["items"][0];
    assert_eq!((&row["tags"], &row["tag_ids"]), (&json!(["wax", "Bees"]), &json!([1, 2])));
    assert!(row.get("note").is_none() && row.get("id").is_none(), "{row}");
}
