use futures_util::StreamExt;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

on_every_engine!(a_field_without_a_column_is_an_error_and_changes_nothing);

#[derive(Debug, Clone, Model)]
#[model(table = "tags")]
struct Tag {
    id: i64,
    name: String,
    colour: String,
}

async fn a_field_without_a_column_is_an_error_and_changes_nothing(test: &TestDb) {
    let db = test.connect().await;
    sql("CREATE TABLE tags (id bigint PRIMARY KEY, name text)").execute(&db).await.unwrap();
    sql("INSERT INTO tags VALUES (1, 'bees')").execute(&db).await.unwrap();
    let not_red = || Tag::query().filter(Tag::COLOUR.ne("red"));
    let tag = Tag { id: 1, name: "wasps".into(), colour: "red".into() };
    for outcome in [
        not_red().delete(&db).await.map(drop),
        not_red().update(&db, [Tag::NAME.set("wasps")]).await.map(drop),
        not_red().count(&db).await.map(drop),
        Tag::query().filter(Tag::COLOUR.icontains("col")).delete(&db).await.map(drop),
        Tag::query().order_by(Tag::COLOUR).all(&db).await.map(drop),
        Tag::query().stream(&db).next().await.unwrap().map(drop),
        Tag::find(&db, 1).await.map(drop),
        Tag { id: 2, ..tag.clone() }.insert(&db).await.map(drop),
        tag.clone().update(&db).await,
        tag.upsert(&db, &[&Tag::ID]).await.map(drop),
    ] {
        let error = outcome.unwrap_err().to_string();
        let expected = "the table `tags` has no column `colour`";
        assert!(error.contains(expected) && error.contains("migration"), "{error}");
    }
    let rows: Vec<(i64, String)> = sql("SELECT * FROM tags").fetch_all(&db).await.unwrap();
    assert_eq!(rows, [(1, "bees".into())]);
}
