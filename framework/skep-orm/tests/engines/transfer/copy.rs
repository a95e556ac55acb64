//! What arrives in the target, and when a copy does not start.

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use skep_orm::prelude::*;
use skep_orm::schema::{Progress, describe};
use skep_orm::testing::TestDb;
use skep_orm::{Decimal, Engine, Uuid};

use super::{copy, count, migrations, open, source};

on_every_engine!(
    every_kind_of_value_survives_the_way_there_and_back,
    the_id_of_a_deleted_row_is_not_used_again,
    rows_that_refer_to_later_rows_arrive_and_stay_guarded,
    rows_that_a_migration_inserts_are_not_doubled,
    writes_during_the_copy_are_left_out,
    a_target_with_rows_is_not_migrated,
    the_source_is_no_target,
    what_no_migration_creates_is_named,
    triggers_do_not_run_for_copied_rows,
    a_parts_tables_are_copied_too,
    a_moment_stays_the_same_in_another_zone,
);

const NOTES: &str = "CREATE TABLE notes (id {id}, body text);";

#[derive(Debug, PartialEq, Model)]
struct Sample {
    id: i64,
    name: Option<String>,
    flag: Option<bool>,
    price: Option<Decimal>,
    ratio: Option<f64>,
    seen: Option<DateTime<Utc>>,
    day: Option<NaiveDate>,
    hour: Option<NaiveTime>,
    data: Option<Vec<u8>>,
    token: Option<Uuid>,
    extra: Option<serde_json::Value>,
}

async fn every_kind_of_value_survives_the_way_there_and_back(target: &TestDb) {
    let all = migrations(
        "CREATE TABLE sample (id {id}, name varchar(5), flag boolean, price {money}, ratio double precision, \
         seen {moment}, day date, hour time(6), data {bytes}, token {uuid}, extra {json}) {utf8};",
    );
    let (file, db) = source(
        &all,
        r#"INSERT INTO sample (id) VALUES (-1); INSERT INTO sample VALUES
        (0, '🐝''?\ ', 1, '12345678901234567890.12', 0.1, '2026-03-29 01:30:00.123456', '1999-12-31',
         '23:59:59.500', x'00ff80', '67e55044-10b1-426f-9247-bb680e5fe0c8', '{"a":[1,"🐝",null]}'),
        (9, '', 0, '-0.50', 1e300, '2050-01-01T08:00:00+08:00', '2026-01-01', '00:00:00', x'', NULL, 'null')"#,
    )
    .await;
    let read = async |db: &Db| Sample::query().order_by(Sample::ID).all(db).await.unwrap();
    let back = TestDb::new(Engine::Sqlite).await;
    let twin = TestDb::new(target.connect().await.engine()).await;
    for (from, to) in [(&file, target), (target, &twin), (&twin, &back)] {
        copy(from, to, &all).await.unwrap();
        assert_eq!(read(&to.connect().await).await, read(&db).await);
    }
}

async fn the_id_of_a_deleted_row_is_not_used_again(target: &TestDb) {
    let all = migrations(NOTES);
    let rows = "INSERT INTO notes (id) VALUES (1), (70); DELETE FROM notes WHERE id = 70";
    let (file, _) = source(&all, rows).await;
    let back = TestDb::new(Engine::Sqlite).await;
    copy(&file, target, &all).await.unwrap();
    copy(target, &back, &all).await.unwrap();
    for db in [target.connect().await, back.connect().await] {
        sql("INSERT INTO notes (body) VALUES ('new')").execute(&db).await.unwrap();
        assert_eq!(sql("SELECT MAX(id) FROM notes").fetch_one::<(i64,)>(&db).await.unwrap(), (71,));
    }
}

async fn rows_that_refer_to_later_rows_arrive_and_stay_guarded(target: &TestDb) {
    let all = migrations(
        "CREATE TABLE ring (id {id}, next bigint NOT NULL, FOREIGN KEY (next) REFERENCES ring (id));",
    );
    let rows = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1200) \
        INSERT INTO ring SELECT i, i % 1200 + 1 FROM n";
    copy(&source(&all, rows).await.0, target, &all).await.unwrap();
    let db = target.connect().await;
    assert_eq!(count(&db, "ring").await, 1200);
    let orphan = sql("INSERT INTO ring (next) VALUES (5000)").execute(&db).await;
    assert!(matches!(orphan, Err(skep_orm::Error::ForeignKeyViolation(_))), "{orphan:?}");
}

async fn rows_that_a_migration_inserts_are_not_doubled(target: &TestDb) {
    let all = migrations(&format!("{NOTES} INSERT INTO notes (body) VALUES ('one'), ('two');"));
    let (file, _) =
        source(&all, "DELETE FROM notes WHERE id = 1; UPDATE notes SET body = 'own'").await;
    copy(&file, target, &all).await.unwrap();
    let rows = sql("SELECT id, body FROM notes").fetch_all(&target.connect().await).await;
    assert_eq!(rows.ok(), Some(vec![(2_i64, "own".to_owned())]));
}

async fn writes_during_the_copy_are_left_out(live: &TestDb) {
    let (all, target) = (migrations(NOTES), TestDb::new(Engine::Sqlite).await);
    all.up(&live.connect().await).await.unwrap();
    let write = || {
        let insert = async {
            let db = live.connect().await;
            sql("INSERT INTO notes (body) VALUES ('late')").execute(&db).await.unwrap()
        };
        tokio::runtime::Runtime::new().unwrap().block_on(insert)
    };
    let mut report = |progress: Progress<'_>| {
        if let Progress::Migrated(_) = progress {
            std::thread::scope(|scope| scope.spawn(write).join().unwrap());
        }
    };
    open(live.url()).await.copy_to(target.url(), &[&all], &mut report).await.unwrap();
    assert_eq!(count(&live.connect().await, "notes").await, 1);
    assert_eq!(count(&target.connect().await, "notes").await, 0);
}

async fn a_target_with_rows_is_not_migrated(target: &TestDb) {
    let (all, db) = (migrations(NOTES), target.connect().await);
    sql("CREATE TABLE theirs (n int)").execute(&db).await.unwrap();
    sql("INSERT INTO theirs VALUES (1)").execute(&db).await.unwrap();
    let error = copy(&source(&all, "SELECT 1").await.0, target, &all).await.unwrap_err();
    assert!(error.to_string().contains("has rows in `theirs`"), "{error}");
    assert!(describe(&db, "_sqlx_migrations").await.unwrap().is_none());
}

async fn the_source_is_no_target(own: &TestDb) {
    let all = migrations(NOTES);
    all.up(&own.connect().await).await.unwrap();
    let respelt = own.url().replace("/test.db", "/./test.db").replace("mysql:", "mariadb:");
    let error = open(own.url()).await.copy_to(&respelt, &[&all], &mut |_| {}).await.unwrap_err();
    assert!(error.to_string().contains("the source itself"), "{error}");
}

async fn what_no_migration_creates_is_named(target: &TestDb) {
    let all = migrations(NOTES);
    let extras = "ALTER TABLE notes ADD mood text; CREATE TABLE theirs (n int)";
    let error = copy(&source(&all, extras).await.0, target, &all).await.unwrap_err().to_string();
    assert!(error.contains("`notes.mood` (text), the table `theirs`"), "{error}");
}

async fn a_parts_tables_are_copied_too(target: &TestDb) {
    let part = migrations(NOTES).of_part("notes");
    let app =
        migrations("CREATE TABLE pins (note bigint, FOREIGN KEY (note) REFERENCES notes (id));");
    let (_file, db) = source(&part, "INSERT INTO notes (id) VALUES (4)").await;
    app.up(&db).await.unwrap();
    sql("INSERT INTO pins VALUES (4)").execute(&db).await.unwrap();
    db.copy_to(target.url(), &[&part, &app], &mut |_| {}).await.unwrap();
    let there = target.connect().await;
    assert_eq!((count(&there, "notes").await, count(&there, "pins").await), (1, 1));
    assert_eq!(part.verify(&there).await.unwrap(), []);
}

async fn triggers_do_not_run_for_copied_rows(target: &TestDb) {
    let (all, db) = (migrations(NOTES), target.connect().await);
    all.up(&db).await.unwrap();
    let trigger = match db.engine() {
        Engine::Sqlite => {
            "CREATE TRIGGER stamp AFTER INSERT ON notes BEGIN \
            UPDATE notes SET body = 'stamped' WHERE id = NEW.id; END"
        }
        Engine::Postgres => {
            let function = "CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql \
                AS $$ BEGIN NEW.body = 'stamped'; RETURN NEW; END $$";
            sql(function).execute(&db).await.unwrap();
            "CREATE TRIGGER stamp BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION stamp()"
        }
        _ => "CREATE TRIGGER stamp BEFORE INSERT ON notes FOR EACH ROW SET NEW.body = 'stamped'",
    };
    sql(trigger).execute(&db).await.unwrap();
    let (file, _) = source(&all, "INSERT INTO notes VALUES (1, 'own')").await;
    let copied = copy(&file, target, &all).await;
    if db.engine() == Engine::Mysql {
        return assert!(copied.unwrap_err().to_string().contains("`stamp`"));
    }
    copied.unwrap();
    sql("INSERT INTO notes (body) VALUES ('new')").execute(&db).await.unwrap();
    let bodies = sql("SELECT body FROM notes ORDER BY id").fetch_all(&db).await;
    assert_eq!(bodies.ok(), Some(vec![("own".to_owned(),), ("stamped".to_owned(),)]));
}

async fn a_moment_stays_the_same_in_another_zone(target: &TestDb) {
    let all = migrations("CREATE TABLE sample (id {id}, seen {moment});");
    let all = all.written_in(module_path!(), "");
    let (_file, db) = source(&all, "INSERT INTO sample VALUES (1, '2026-01-01 20:00:00')").await;
    let zone = if target.url().contains('?') { "&timezone=Asia/Shanghai" } else { "" };
    let (url, back) = (format!("{}{zone}", target.url()), TestDb::new(Engine::Sqlite).await);
    db.copy_to(&url, &[&all], &mut |_| {}).await.unwrap();
    open(&url).await.copy_to(back.url(), &[&all], &mut |_| {}).await.unwrap();
    for url in [&url, back.url()] {
        let seen = sql("SELECT seen FROM sample").fetch_one(&open(url).await).await;
        assert_eq!(seen.ok(), Some(("2026-01-01T20:00:00Z".parse::<DateTime<Utc>>().unwrap(),)));
    }
}

#[tokio::test]
async fn a_source_with_pending_migrations_is_refused() {
    let (file, target) = (TestDb::new(Engine::Sqlite).await, TestDb::new(Engine::Sqlite).await);
    file.connect().await;
    let error = copy(&file, &target, &migrations(NOTES)).await.unwrap_err();
    assert!(error.to_string().contains("pending migrations: all"), "{error}");
    assert!(!skep_orm::sqlite_file(target.url()).unwrap().exists());
}
