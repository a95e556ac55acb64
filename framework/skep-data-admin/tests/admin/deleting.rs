//! Deleting rows.

use skep::prelude::*;

use crate::shop::{Item, Maker, history, item, start, visitor};

#[skep::test]
async fn the_preview_follows_cascades_and_deletes_nothing() {
    let (app, client) = start().await;
    Item::SELLERS.set(app.db(), &item(&app, 1).await, [2]).await.unwrap();
    let page = client.get("/admin/makers/1/delete").await;
    page.assert_contains("deleted too").assert_contains("Items: 1").assert_contains("Offers: 1");
    assert_eq!(Maker::query().count(app.db()).await.unwrap(), 2);
}

#[skep::test]
async fn the_preview_stops_counting_at_a_thousand() {
    let (app, client) = start().await;
    let many = (0..1100).map(|n| format!("('n{n}', 1)")).collect::<Vec<_>>().join(", ");
    sql(format!("INSERT INTO items (name, maker_id) VALUES {many}"))
        .execute(app.db())
        .await
        .unwrap();
    client.get("/admin/makers/1/delete").await.assert_contains("Items: 1,000 or more");
}

#[skep::test]
async fn a_row_that_is_in_use_stays_with_all_that_were_chosen() {
    let (app, client) = start().await;
    Item::SELLERS.set(app.db(), &item(&app, 3).await, [2]).await.unwrap();
    let both = [("action", "_delete"), ("confirmed", "yes"), ("id", "1"), ("id", "2")];
    client
        .submit("/admin/makers/bulk", &both)
        .await
        .assert_status(422)
        .assert_contains("in the way");
    assert_eq!((Item::query().count(app.db()).await.unwrap(), history(&app).await), (3, vec![]));
}

#[skep::test]
async fn a_bulk_delete_asks_first_and_records_each_row() {
    let (app, client) = start().await;
    let chosen = [("action", "_delete"), ("id", "1"), ("id", "3"), ("confirmed", "yes")];
    client
        .submit("/admin/items/bulk", &chosen[..3])
        .await
        .assert_status(200)
        .assert_contains("Comb");
    assert_eq!(Item::query().count(app.db()).await.unwrap(), 3);
    client.submit("/admin/items/bulk", &chosen).await.assert_status(303);
    assert_eq!(Item::query().select(Item::ID).all(app.db()).await.unwrap(), [2]);
    client.get("/admin/items/3/history").await.assert_contains("Deleted").assert_contains("Comb");
}

#[skep::test]
async fn a_cascade_cannot_delete_what_the_visitor_may_not() {
    let (app, _) = start().await;
    let client = visitor(&app, "makers.Delete").await;
    client.get("/admin/makers/1/delete").await.assert_contains("you may not delete them");
    client.submit("/admin/makers/1/delete", &[]).await.assert_status(403);
    assert_eq!(Item::query().count(app.db()).await.unwrap(), 3);
}
