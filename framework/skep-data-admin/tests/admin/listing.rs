//! Lists and their export.

use skep::prelude::*;
use skep::testing::Client;

use crate::shop::{Item, Maker, edit, start};

async fn keys(client: &Client, query: &str) -> String {
    let page = client.get(&format!("/admin/items?{query}")).await;
    page.assert_status(200)
        .text()
        .split("name=\"id\" value=\"")
        .skip(1)
        .map(|it| &it[..1])
        .collect()
}

#[skep::test]
async fn the_query_string_picks_and_orders_the_rows_of_list_and_export_alike() {
    let (_app, client) = start().await;
    for (query, expected) in [
        ("", "321"),
        ("sort=name", "321"),
        ("sort=-price", "123"),
        ("q=PURE+hon", "2"),
        ("q=unlisted", ""),
        ("is_new=false&sort=id", "12"),
        ("state=on_sale", ""),
        ("maker_id=1&q=", "1"),
        ("due_to=2030-01-01", "1"),
        ("due_from=2030-01-02&due_to=2030-01-02", "2"),
    ] {
        assert_eq!(keys(&client, query).await, expected, "{query}");
        let export = client.get(&format!("/admin/items?format=csv&{query}")).await;
        assert_eq!(export.text().lines().skip(1).map(|it| &it[..1]).collect::<String>(), expected);
    }
}

#[skep::test]
async fn what_was_not_registered_is_refused() {
    let (_app, client) = start().await;
    for query in [
        "sort=pin",
        "sort=hidden",
        "sort=due",
        "pin=x",
        "hidden=unlisted",
        "name=Wax",
        "state=x",
        "due=2030-01-01",
        "due_from=x",
        "due_to=%2B99999-01-01",
        "maker_id=x",
        "page=-1",
        "q=%00",
        "format=xml",
        "format=csv&sort=pin",
    ] {
        assert_eq!(client.get(&format!("/admin/items?{query}")).await.status(), 400, "{query}");
    }
    for path in
        ["offers", "skep_files", "items/9", "items/x", "items/9/history", "items/1/files/pin"]
    {
        assert_eq!(client.get(&format!("/admin/{path}")).await.status(), 404, "{path}");
    }
}

#[skep::test]
async fn no_page_shows_a_column_that_is_not_listed() {
    let (_app, client) = start().await;
    edit(&client, "/admin/items/1", &[("pin", "5678")]).await.assert_status(303);
    client.submit("/admin/items/2/delete", &[]).await.assert_status(303);
    for path in [
        "",
        "/items",
        "/items?format=csv",
        "/items?format=choices",
        "/items/1",
        "/items/1/history",
        "/items/1/delete",
        "/items/2/history",
        "/makers/1",
    ] {
        let page = client.get(&format!("/admin{path}")).await;
        page.assert_status(200).assert_lacks("sealed").assert_lacks("unlisted");
    }
}

#[skep::test]
async fn an_export_has_names_local_times_and_no_formula() {
    let (app, client) = start().await;
    Item::query().filter(Item::ID.eq(3)).update(app.db(), [Item::NAME.set("=1+1")]).await.unwrap();
    let export = client.get("/admin/items?format=csv&q=&page=2").await;
    let lines = [
        "\u{feff}\"id\",\"name\",\"maker\",\"price\",\"due\"",
        "3,\"'=1+1\",\"\",-2.00,\"\"",
        "2,\"Honey\",\"蜜蜂\",9.50,\"2030-01-02 00:00:00\"",
        "1,\"Wax\",\"Acme\",10.00,\"2030-01-01 23:59:59\"\r\n",
    ];
    assert_eq!(export.text(), lines.join("\r\n"));
}

#[skep::test]
async fn a_large_table_is_exported_whole_and_picked_from_by_search() {
    let (app, client) = start().await;
    let names = (0..1200).map(|number| format!("Bee {number}")).chain(["bee".into()]);
    Maker::insert_many(app.db(), Vec::from_iter(names.map(|name| Maker { id: 0, name })))
        .await
        .unwrap();
    assert_eq!(client.get("/admin/makers?format=csv").await.text().lines().count(), 1204);
    client.get("/admin/items/1").await.assert_contains("Acme").assert_lacks("Bee 100");
    let found = client.get("/admin/makers?format=choices&q=BEE").await.json();
    assert_eq!((found[0]["label"].as_str(), found.as_array().unwrap().len()), (Some("bee"), 31));
}

#[skep::test]
async fn a_list_comes_back_as_it_was_after_an_edit() {
    let (_app, client) = start().await;
    let link = "/admin/items/1?list=q%3Dpure%26sort%3Dname";
    client.get("/admin/items?q=pure&sort=name&state=").await.assert_contains(link);
    client.get(link).await.assert_contains(&format!("action=\"{link}\""));
    assert_eq!(edit(&client, link, &[]).await.location(), "/admin/items?q=pure&sort=name");
}

#[skep::test]
async fn children_are_listed_on_their_parents_page() {
    let (_app, client) = start().await;
    let page = client.get("/admin/makers/2").await;
    page.assert_contains("Honey")
        .assert_lacks("Wax")
        .assert_contains("/admin/items/new?maker_id=2");
    client.get("/admin/items/new?maker_id=2").await.assert_contains("value=\"2\" selected");
}
