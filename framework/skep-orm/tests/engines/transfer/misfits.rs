//! A value that the target cannot hold is named, and nothing is copied.

use skep_orm::testing::TestDb;
use skep_orm::{Engine, sql};

use super::{copy, count, migrations, source};

on_every_engine!(a_misfit_is_named_and_the_copy_can_be_run_again);

async fn a_misfit_is_named_and_the_copy_can_be_run_again(target: &TestDb) {
    let all = migrations(
        "CREATE TABLE early (id {id}); INSERT INTO early VALUES (1);
         CREATE TABLE item (id {id}, name varchar(5) UNIQUE, small smallint, price {money}, seen {moment}, \
         day date, extra {json}, parent bigint, FOREIGN KEY (parent) REFERENCES early (id)) {utf8};",
    );
    let (file, db) = source(&all, "INSERT INTO item (id, name) VALUES (1, 'ann'), (7, NULL)").await;
    let there = target.connect().await;
    let servers = [Engine::Postgres, Engine::Mysql];
    let cases: [(&str, &str, &[Engine]); 12] = [
        ("name", "'abcde '", &servers),
        ("name", "x'ff'", &servers),
        ("name", "'a' || char(0)", &[Engine::Postgres]),
        ("name", "'ANN'", &[Engine::Mysql]),
        ("small", "40000", &servers),
        ("small", "1.5", &servers),
        ("small", "'many'", &servers),
        ("price", "'1.005'", &servers),
        ("seen", "'2026-01-01 00:00:00.123456789'", &servers),
        ("day", "'2026-01-01 12:00:00'", &servers),
        ("extra", "'{broken'", &servers),
        ("parent", "99", &[there.engine()]),
    ];
    for (column, value, _) in cases.iter().filter(|case| case.2.contains(&there.engine())) {
        let set = |value| {
            sql(format!(
                "PRAGMA foreign_keys = OFF; UPDATE item SET {column} = {value} WHERE id = 7"
            ))
        };
        set(*value).execute(&db).await.unwrap();
        let error = copy(&file, target, &all).await.expect_err(value).to_string();
        assert!(error.starts_with(&format!("`item.{column}` in the row with id = 7 ")), "{error}");
        assert_eq!((count(&there, "early").await, count(&there, "item").await), (0, 0));
        set("NULL").execute(&db).await.unwrap();
    }
    copy(&file, target, &all).await.unwrap();
    assert_eq!((count(&there, "early").await, count(&there, "item").await), (1, 2));
}

#[tokio::test]
#[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
async fn a_table_without_transactions_is_emptied_after_a_misfit() {
    let all = migrations("CREATE TABLE early (id {id}); CREATE TABLE item (n smallint);");
    let (file, _) =
        source(&all, "INSERT INTO early VALUES (1); INSERT INTO item VALUES (40000)").await;
    let target = TestDb::new(Engine::Mysql).await;
    let there = target.connect().await;
    all.up(&there).await.unwrap();
    sql("ALTER TABLE early ENGINE = MyISAM").execute(&there).await.unwrap();
    let error = copy(&file, &target, &all).await.unwrap_err().to_string();
    assert!(error.starts_with("`item.n` in row number 1 "), "{error}");
    assert_eq!(count(&there, "early").await, 0);
}
