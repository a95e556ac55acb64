use skep_orm::Error;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

on_every_engine!(
    the_second_of_two_editors_overwrites_nothing,
    a_changed_row_is_not_deleted,
    a_row_that_is_gone_is_not_called_stale,
    every_kind_of_write_raises_the_version,
);

#[derive(Debug, Clone, Default, PartialEq, Model)]
struct Note {
    id: i64,
    name: String,
    body: String,
    #[model(version)]
    version: i32,
}

async fn one_note(test: &TestDb) -> (Db, Note) {
    let db =
        super::open(test, &["note ({id}, name varchar(9) UNIQUE, body text, version integer)"])
            .await;
    let note = Note { name: "a".into(), ..Note::default() }.insert(&db).await.unwrap();
    (db, note)
}

async fn the_second_of_two_editors_overwrites_nothing(test: &TestDb) {
    let (db, note) = one_note(test).await;
    let [mut first, mut second] =
        ["first", "second"].map(|body| Note { body: body.into(), ..note.clone() });
    first.update(&db).await.unwrap();
    assert!(matches!(second.update(&db).await, Err(Error::Stale)));
    assert!(matches!(second.update_columns(&db, &[&Note::BODY]).await, Err(Error::Stale)));
    assert_eq!(Note::query().all(&db).await.unwrap(), [first]);
}

async fn a_changed_row_is_not_deleted(test: &TestDb) {
    let (db, old) = one_note(test).await;
    let mut new = old.clone();
    new.update(&db).await.unwrap();
    assert!(matches!(old.delete(&db).await, Err(Error::Stale)));
    assert!(new.delete(&db).await.unwrap());
}

async fn a_row_that_is_gone_is_not_called_stale(test: &TestDb) {
    let (db, mut note) = one_note(test).await;
    note.delete(&db).await.unwrap();
    assert!(matches!(note.update(&db).await, Err(Error::NotFound)));
    assert!(!note.delete(&db).await.unwrap());
}

async fn every_kind_of_write_raises_the_version(test: &TestDb) {
    let (db, mut note) = one_note(test).await;
    note.update_columns(&db, &[&Note::BODY]).await.unwrap();
    Note::query().update(&db, [Note::BODY.set("bulk")]).await.unwrap();
    let same_name = Note { name: "a".into(), body: "upserted".into(), ..Note::default() };
    let upserted = same_name.upsert(&db, &[&Note::NAME]).await.unwrap();
    assert_eq!((upserted.id, upserted.version), (note.id, 3));
    assert_eq!(Note::query().all(&db).await.unwrap(), [upserted]);
}
