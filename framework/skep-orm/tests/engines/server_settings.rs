//! A URL's schema and zone, on real servers.

use chrono::{DateTime, NaiveDateTime, Utc};
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Options};

#[derive(Debug, Clone, PartialEq, Model)]
struct Visit {
    id: i64,
    plain: DateTime<Utc>,
    zoned: DateTime<Utc>,
    wall: NaiveDateTime,
}

async fn a_zone_is_used_for_columns_that_have_none(engine: Engine, types: [&str; 2], epoch: &str) {
    let test = TestDb::new(engine).await;
    let db = Db::connect(&format!("{}&loc=Asia%2FShanghai", test.url()), Options::default())
        .await
        .unwrap();
    let [plain, zoned] = types;
    sql(format!("CREATE TABLE visit (id bigint, plain {plain}, zoned {zoned}, wall {plain})"))
        .execute(&db)
        .await
        .unwrap();
    let noon: DateTime<Utc> = "2030-01-01T12:00:00Z".parse().unwrap();
    let visit = Visit { id: 1, plain: noon, zoned: noon, wall: noon.naive_utc() }
        .insert(&db)
        .await
        .unwrap();
    assert_eq!(Visit::find_by(&db, Visit::PLAIN, noon).await.unwrap(), Some(visit));

    let stored = sql(format!("SELECT CONCAT(plain), CONCAT(wall), {epoch} FROM visit"));
    let stored: (String, String, i64) = stored.fetch_one(&test.connect().await).await.unwrap();
    assert_eq!(
        stored,
        ("2030-01-01 20:00:00".into(), "2030-01-01 12:00:00".into(), noon.timestamp())
    );
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn a_zone_is_honoured_on_postgres() {
    let types = ["timestamp", "timestamptz"];
    a_zone_is_used_for_columns_that_have_none(
        Engine::Postgres,
        types,
        "extract(epoch FROM zoned)::bigint",
    )
    .await;
}

#[tokio::test]
#[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
async fn a_zone_is_honoured_on_mysql() {
    let types = ["datetime", "timestamp NULL"];
    a_zone_is_used_for_columns_that_have_none(Engine::Mysql, types, "UNIX_TIMESTAMP(zoned)").await;
}
