//! Adding and changing rows.

use futures_util::future::join_all;
use skep::prelude::*;
use skep_files::StoredFile;

use crate::shop::{Item, Offer, State, edit, history, item, stamp, start};

const WAX: &str = "/admin/items/1";

#[skep::test]
async fn a_new_row_gets_the_edited_fields_and_no_other() {
    let (app, client) = start().await;
    let fields = [
        ("name", "Jelly"),
        ("state", "on_sale"),
        ("is_new", "on"),
        ("stock", "4"),
        ("price", "1.5"),
        ("note", ""),
        ("due", "2030-06-01T08:00"),
        ("maker_id", "2"),
        ("sellers", "1"),
        ("pin", "9"),
        ("hidden", "x"),
        ("id", "99"),
    ];
    client.submit("/admin/items", &fields).await.assert_status(303);
    let expected = Item {
        id: 4,
        name: "Jelly".into(),
        state: State::OnSale,
        is_new: true,
        stock: 4,
        price: "1.5".parse().unwrap(),
        due: "2030-06-01T00:00:00Z".parse().ok(),
        maker_id: Some(2),
        pin: Some("sealed 9".into()),
        ..Item::default()
    };
    assert_eq!(item(&app, 4).await, expected);
    assert_eq!(Offer::query().select(Offer::MAKER_ID).all(app.db()).await.unwrap(), [1]);
}

#[skep::test]
async fn a_form_that_is_sent_back_untouched_changes_nothing() {
    let (app, client) = start().await;
    let before = item(&app, 1).await;
    let shown = [
        ("note", "pure\r\nyellow"),
        ("due", "2030-01-01T23:59:59"),
        ("price", "10.00"),
        ("pin", ""),
    ];
    edit(&client, WAX, &shown).await.assert_status(303);
    assert_eq!((item(&app, 1).await, history(&app).await), (before, vec![]));
}

#[skep::test]
async fn each_refusal_is_at_its_field_and_stores_nothing() {
    let (app, client) = start().await;
    let before = item(&app, 1).await;
    for (field, value, message) in [
        ("name", "  ", "This field is required."),
        ("name", "Honey", "Another row has this value already."),
        ("name", "123456789012345678901", "Use at most 20 characters."),
        ("stock", "40000", "This field cannot hold that value."),
        ("stock", "-1", "There is none to sell."),
        ("price", "x", "Enter a number."),
        ("due", "2030-02-30T00:00", "Enter a date and a time."),
        ("maker_id", "9", "What you chose does not exist."),
        ("sellers", "9", "What you chose does not exist."),
    ] {
        let page =
            edit(&client, WAX, &[("state", "on_sale"), ("note", "<kept>"), (field, value)]).await;
        page.assert_status(422).assert_contains("&lt;kept&gt;");
        page.assert_contains(&format!("{field}-notes\"><p class=\"message\">{message}"));
    }
    assert_eq!((item(&app, 1).await, history(&app).await), (before, vec![]));
}

#[skep::test]
async fn a_change_by_someone_else_is_not_overwritten() {
    let (app, client) = start().await;
    let opened = stamp(&client, WAX).await;
    Item::query().update(app.db(), [Item::STOCK.set(5)]).await.unwrap();
    for stamp in [&*opened, ""] {
        let page = client.submit(WAX, &[("_stamp", stamp), ("stock", "0"), ("name", "Mine")]).await;
        page.assert_status(409).assert_contains("Someone else").assert_contains("value=\"Mine\"");
    }
    assert_eq!((item(&app, 1).await.stock, history(&app).await), (5, vec![]));
}

#[skep::test]
async fn of_simultaneous_changes_one_is_saved() {
    let (app, client) = start().await;
    let stamp = stamp(&client, WAX).await;
    let one = async |name| client.submit(WAX, &[("_stamp", &stamp), ("name", name)]).await.status();
    let mut statuses = join_all(["A", "B", "C"].map(one)).await;
    statuses.sort_unstable();
    assert_eq!((statuses, history(&app).await.len()), (vec![303, 409, 409], 1));
}

#[skep::test]
async fn the_history_has_who_changed_what_and_no_secret() {
    let (app, client) = start().await;
    edit(&client, WAX, &[("stock", "3"), ("maker_id", "2"), ("pin", "5678"), ("sellers", "1")])
        .await;
    let changes = [
        r#"[{"field":"stock","from":"0","to":"3"}"#,
        r#"{"field":"maker","from":"Acme (#1)","to":"蜜蜂 (#2)"}"#,
        r#"{"field":"pin","from":null,"to":null}"#,
        r#"{"field":"sellers","from":"","to":"Acme (#1)"}]"#,
    ];
    assert_eq!(history(&app).await, [("Changed".into(), changes.join(","))]);
    client.get("/admin/items/1/history").await.assert_contains("Ann").assert_contains("蜜蜂 (#2)");
    client.get("/admin/items/2/history").await.assert_lacks("蜜蜂");
}

#[skep::test]
async fn a_change_that_cannot_be_recorded_is_not_made() {
    let (app, client) = start().await;
    sql("DROP TABLE skep_data_admin_history").execute(app.db()).await.unwrap();
    edit(&client, WAX, &[("name", "Other")]).await.assert_status(500);
    client.submit("/admin/items/1/delete", &[]).await.assert_status(500);
    assert_eq!(item(&app, 1).await.name, "Wax");
}

#[skep::test]
async fn an_attachment_is_replaced_only_by_a_form_that_is_saved() {
    let (app, client) = start().await;
    for (name, file, kept) in
        [("Wax", "a.txt", "a.txt"), ("Honey", "b.txt", "a.txt"), ("Wax", "c.txt", "c.txt")]
    {
        let stamp = stamp(&client, WAX).await;
        let fields = [("_stamp", &*stamp), ("name", name)];
        client.submit_files(WAX, &fields, &[("_file_photo_id", file, file.as_bytes())]).await;
        assert_eq!(
            StoredFile::query().select(StoredFile::NAME).all(app.db()).await.unwrap(),
            [kept]
        );
        assert_eq!(client.get("/admin/items/1/files/photo_id").await.text(), kept);
    }
    edit(&client, WAX, &[("_remove_photo_id", "on")]).await.assert_status(303);
    assert!(!StoredFile::query().exists(app.db()).await.unwrap());
}

#[skep::test]
async fn a_bulk_action_changes_all_of_its_rows_or_none() {
    let (app, client) = start().await;
    let on_sale =
        async || Item::query().filter(Item::STATE.eq(State::OnSale)).count(app.db()).await.unwrap();
    Item::query().filter(Item::ID.eq(3)).update(app.db(), [Item::STOCK.set(-1)]).await.unwrap();
    let refused =
        client.submit("/admin/items/bulk", &[("action", "Sell"), ("id", "1"), ("id", "3")]).await;
    client.follow(&refused).await.assert_contains("There is none to sell.");
    assert_eq!(on_sale().await, 0);

    client.submit("/admin/items/bulk", &[("action", "Sell"), ("id", "1"), ("id", "2")]).await;
    let entry =
        ("Sell".to_owned(), r#"[{"field":"state","from":"draft","to":"on_sale"}]"#.to_owned());
    assert_eq!((on_sale().await, history(&app).await), (2, vec![entry; 2]));
}
