use futures_util::future::join_all;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Error};

on_every_engine!(
    a_violation_names_the_columns_of_its_index,
    an_upsert_never_overwrites_the_row_of_another_index,
    an_upsert_that_would_take_anothers_name_changes_neither_row,
    upserts_that_race_make_one_row,
);

#[derive(Debug, Clone, PartialEq, Model)]
struct Member {
    id: i64,
    email: String,
    name: String,
    hive: i64,
}

fn member(id: i64, email: &str, name: &str) -> Member {
    Member { id, email: email.into(), name: name.into(), hive: 1 }
}

async fn with_ann(test: &TestDb) -> Db {
    let db = test.connect().await;
    let create = "CREATE TABLE member (id bigint PRIMARY KEY, name varchar(50), hive bigint, \
        email varchar(50), CONSTRAINT idx_1 UNIQUE (hive, name), CONSTRAINT idx_2 UNIQUE (email))";
    sql(create).execute(&db).await.unwrap();
    member(1, "ann@example.test", "bee").insert(&db).await.unwrap();
    db
}

async fn all(db: &Db) -> Vec<Member> {
    Member::query().order_by(Member::ID).all(db).await.unwrap()
}

async fn a_violation_names_the_columns_of_its_index(test: &TestDb) {
    let db = with_ann(test).await;
    for (row, expected) in [
        (member(1, "bob@example.test", "wasp"), &["id"][..]),
        (member(2, "ann@example.test", "wasp"), &["email"]),
        (member(2, "bob@example.test", "bee"), &["hive", "name"]),
    ] {
        let error = row.insert(&db).await.unwrap_err();
        assert_eq!(error.is_duplicate_of(Member::NAME), expected.contains(&"name"));
        assert!(matches!(&error, Error::UniqueViolation { columns, .. } if columns == expected));
    }
}

async fn an_upsert_never_overwrites_the_row_of_another_index(test: &TestDb) {
    let db = with_ann(test).await;
    for bob in [member(2, "bob@example.test", "bee"), member(1, "bob@example.test", "wasp")] {
        let error = bob.upsert(&db, &[&Member::EMAIL]).await.unwrap_err();
        assert!(matches!(error, Error::UniqueViolation { .. }), "{error}");
        assert_eq!(all(&db).await, [member(1, "ann@example.test", "bee")]);
    }
}

async fn an_upsert_that_would_take_anothers_name_changes_neither_row(test: &TestDb) {
    let db = with_ann(test).await;
    member(2, "bob@example.test", "wasp").insert(&db).await.unwrap();
    let before = all(&db).await;
    let bob = member(3, "bob@example.test", "bee");
    assert!(bob.upsert(&db, &[&Member::EMAIL]).await.unwrap_err().is_duplicate_of(Member::NAME));
    assert_eq!(all(&db).await, before);
}

async fn upserts_that_race_make_one_row(test: &TestDb) {
    let db = with_ann(test).await;
    let upsert = async |id: i64| {
        let transaction = db.begin().await.unwrap();
        let bob = member(id, "bob@example.test", &id.to_string());
        let saved = bob.upsert(&transaction, &[&Member::EMAIL]).await.unwrap();
        transaction.commit().await.unwrap();
        saved.id
    };
    let ids = join_all((2..8).map(upsert)).await;
    assert_eq!(ids, [all(&db).await[1].id; 6]);
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn postgres_names_the_column_inside_an_expression() {
    let test = TestDb::new(Engine::Postgres).await;
    let db = with_ann(&test).await;
    sql("CREATE UNIQUE INDEX ON member (lower(email))").execute(&db).await.unwrap();
    let error = member(2, "ANN@example.test", "wasp").insert(&db).await.unwrap_err();
    assert!(matches!(&error, Error::UniqueViolation { columns, .. } if *columns == ["email"]));
}
