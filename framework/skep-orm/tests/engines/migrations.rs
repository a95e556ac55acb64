use futures_util::future::join_all;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Migrations, Status};

on_every_engine!(
    migrations_go_up_and_down,
    eight_at_once_run_each_migration_once,
    a_failure_is_rolled_back_or_names_its_repair,
    an_edit_is_reported_but_line_endings_are_none,
    a_newer_database_is_left_alone,
    a_check_can_refuse_before_anything_changes,
    files_that_are_amiss_are_named,
);

const TABLE: [&str; 3] =
    ["1_create_log", "CREATE TABLE log (\n  id integer\n);\n", "DROP TABLE log;"];
const ROW: [&str; 3] = ["2_add_row", "INSERT INTO log VALUES (1);", "DELETE FROM log;"];

fn from_files(db: &Db, files: Vec<(String, &str)>) -> Migrations {
    let leak = |(name, text): (String, &str)| {
        (&*format!("{}/{name}", db.engine().name()).leak(), text.to_owned().leak().as_bytes())
    };
    Migrations::new(files.into_iter().map(leak).collect::<Vec<_>>().leak())
}

pub fn set(db: &Db, all: &[[&str; 3]]) -> Migrations {
    let files = all.iter().flat_map(|[name, up, down]| {
        [(format!("{name}.up.sql"), *up), (format!("{name}.down.sql"), *down)]
    });
    from_files(db, files.collect())
}

pub fn versions(done: skep_orm::Result<Vec<Status>>) -> Vec<i64> {
    done.unwrap().iter().map(|status| status.version).collect()
}

async fn rows(db: &Db) -> Option<i64> {
    sql("SELECT COUNT(*) FROM log").fetch_one::<(i64,)>(db).await.ok().map(|(count,)| count)
}

async fn migrations_go_up_and_down(test: &TestDb) {
    let db = test.connect().await;
    let migrations = set(&db, &[ROW, TABLE]);
    assert_eq!(versions(migrations.verify(&db).await), [1, 2]);
    assert_eq!(versions(migrations.up(&db).await), [1, 2]);
    assert_eq!(versions(migrations.up(&db).await), [0; 0]);
    assert_eq!((versions(migrations.redo(&db).await), rows(&db).await), (vec![2], Some(1)));
    assert_eq!((versions(migrations.down(&db, 1).await), rows(&db).await), (vec![2], Some(0)));
    let status = migrations.status(&db).await.unwrap();
    assert_eq!(
        status.iter().map(|one| (one.name.as_str(), one.applied)).collect::<Vec<_>>(),
        [("create_log", true), ("add_row", false)]
    );
    assert_eq!((versions(migrations.reset(&db).await), rows(&db).await), (vec![1], None));
}

async fn eight_at_once_run_each_migration_once(test: &TestDb) {
    let migrate = async |_| {
        let db = test.connect().await;
        versions(set(&db, &[TABLE, ROW]).up(&db).await)
    };
    assert_eq!(join_all((0..8).map(migrate)).await.concat(), [1, 2]);
    assert_eq!(rows(&test.connect().await).await, Some(1));
}

async fn a_failure_is_rolled_back_or_names_its_repair(test: &TestDb) {
    let db = test.connect().await;
    let broken = set(&db, &[[TABLE[0], "CREATE TABLE log (id integer); NONSENSE;", TABLE[2]]]);
    let error = broken.up(&db).await.unwrap_err().to_string();
    assert!(error.contains("1_create_log failed"), "{error}");
    let fixed = set(&db, &[TABLE]);
    if db.engine() == Engine::Mysql {
        assert!(error.contains("migrate resolve 1 --reverted"), "{error}");
        assert!(
            fixed.up(&db).await.unwrap_err().to_string().contains("migrate resolve 1 --reverted")
        );
        sql("DROP TABLE log").execute(&db).await.unwrap();
        fixed.resolve(&db, 1, false).await.unwrap();
    }
    assert_eq!(rows(&db).await, None);
    assert_eq!(versions(fixed.up(&db).await), [1]);
    fixed.resolve(&db, 1, false).await.unwrap_err();
}

async fn an_edit_is_reported_but_line_endings_are_none(test: &TestDb) {
    let db = test.connect().await;
    set(&db, &[TABLE]).up(&db).await.unwrap();
    let resaved = format!("\u{feff}{}", TABLE[1].trim_end().replace('\n', "\r\n"));
    assert_eq!(versions(set(&db, &[[TABLE[0], &resaved, TABLE[2]]]).verify(&db).await), [0; 0]);
    let edited = set(&db, &[[TABLE[0], "CREATE TABLE log (id bigint);", TABLE[2]]]);
    assert!(edited.up(&db).await.unwrap_err().to_string().contains("1_create_log was edited"));
    edited.redo(&db).await.unwrap();
    assert_eq!(versions(edited.verify(&db).await), [0; 0]);
}

async fn a_newer_database_is_left_alone(test: &TestDb) {
    let db = test.connect().await;
    set(&db, &[TABLE, ROW]).up(&db).await.unwrap();
    let older = set(&db, &[TABLE]);
    for outcome in [
        older.up(&db).await,
        older.reset(&db).await,
        older.redo(&db).await,
        older.verify(&db).await,
    ] {
        assert!(
            outcome
                .unwrap_err()
                .to_string()
                .contains("2_add_row is in the database but not in this build")
        );
    }
    assert_eq!(versions(older.pending(&db).await), [0; 0]);
    assert_eq!(versions(older.unknown(&db).await), [2]);
    assert_eq!((versions(older.status(&db).await), rows(&db).await), (vec![1, 2], Some(1)));
}

async fn a_check_can_refuse_before_anything_changes(test: &TestDb) {
    let db = test.connect().await;
    let guarded = set(&db, &[TABLE, ROW])
        .check_before(2, async |_: &dyn Executor| Err("rows are in the way".into()));
    assert_eq!(guarded.up(&db).await.unwrap_err().to_string(), "rows are in the way");
    sql("SELECT * FROM _sqlx_migrations").execute(&db).await.unwrap_err();
}

async fn files_that_are_amiss_are_named(test: &TestDb) {
    let db = test.connect().await;
    for (names, expected) in [
        (&["1_a.up.sql"][..], "1 has no .down.sql"),
        (&["1_a.sql"], "1_a.sql is misnamed"),
        (&["first.up.sql"], "first.up.sql is misnamed"),
        (&["1_a.up.sql", "1_b.up.sql"], "1_b.up.sql has the same version"),
    ] {
        let migrations = from_files(&db, names.iter().map(|name| (name.to_string(), "")).collect());
        let error = migrations.up(&db).await.unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
