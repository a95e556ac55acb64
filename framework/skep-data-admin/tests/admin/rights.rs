//! Who may do what, and what cannot be registered.

use skep::prelude::*;
use skep_data_admin::{DataAdmin, Table};

use crate::shop::{Item, Offer, admin, edit, start, try_start, visitor};

#[skep::test]
async fn every_route_needs_its_own_right() {
    let (app, _) = start().await;
    let cases: [(&str, Option<&str>, &[&str]); 14] = [
        ("", None, &["View"]),
        ("?format=csv", None, &["View"]),
        ("?format=choices", None, &["View"]),
        ("/1/history", None, &["View"]),
        ("/1", None, &["View", "Change"]),
        ("/1/files/photo_id", None, &["View", "Change"]),
        ("/new", None, &["Add"]),
        ("", Some(""), &["Add"]),
        ("/1", Some(""), &["Change"]),
        ("/bulk", Some("Sell"), &["Change"]),
        ("/bulk", Some("_delete"), &["Delete"]),
        ("/1/delete", None, &["Delete"]),
        ("/3/delete", Some(""), &["Delete"]),
        ("/9", Some(""), &["Change"]),
    ];
    for right in ["None", "View", "Add", "Change", "Delete"] {
        let client = visitor(&app, &format!("items.{right}")).await;
        for (path, action, needs) in cases {
            let path = format!("/admin/items{path}");
            let status = match action {
                Some(action) => client.submit(&path, &[("action", action)]).await.status(),
                None => client.get(&path).await.status(),
            };
            assert!(
                status < 500 && (status == 403) != needs.contains(&right),
                "{right} {path} {action:?} {status}"
            );
        }
    }
}

#[skep::test]
async fn someone_who_is_not_let_in_learns_nothing_of_the_tables() {
    let (app, _) = start().await;
    for path in ["/admin", "/admin/items", "/admin/nothing", "/admin/items/1", "/admin/items/9"] {
        app.client().get(path).await.assert_status(403);
    }
}

#[skep::test]
async fn a_table_that_may_not_be_viewed_is_not_listed_or_offered_elsewhere() {
    let (app, all) = start().await;
    edit(&all, "/admin/items/2", &[("stock", "1")]).await;
    let client = visitor(&app, "makers.View").await;
    for path in ["/admin", "/admin/makers/2"] {
        client
            .get(path)
            .await
            .assert_status(200)
            .assert_lacks("Honey")
            .assert_lacks("/admin/items");
    }
    visitor(&app, "items.Change")
        .await
        .get("/admin/items/1")
        .await
        .assert_status(200)
        .assert_lacks("蜜蜂");
}

#[skep::test]
async fn a_registration_that_cannot_work_stops_start_up() {
    let only = |table| DataAdmin::new(async |_| Err(StatusCode::FORBIDDEN.into())).table(table);
    let items = || Table::new(Item::NAME);
    for (admin, reason) in [
        (admin().table(items()), "registered twice"),
        (admin().table(Table::new(Offer::ITEM_ID)), "several columns"),
        (only(items().search(&[&Item::STOCK])), "`stock` is no text"),
        (only(items().filter(&[&Item::NOTE])), "`note` cannot be a filter"),
        (only(items().sort(&[&Item::PIN])), "`pin` is not in the list"),
        (only(items().edit(&[&Item::ID])), "`id` is set automatically"),
        (
            only(items().list(&[&Item::PIN]).secret(Item::PIN, async |_, _| Ok(None))),
            "`pin` is a secret",
        ),
    ] {
        let refusal = try_start(admin).await.err().unwrap();
        assert!(refusal.contains(reason), "{refusal}");
    }
}
