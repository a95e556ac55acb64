use models::{Role, User, adoption};
use serde_json::json;
use skep::orm::Engine;
use skep::orm::testing::TestDb;
use skep::prelude::*;
use skep::testing::TestApp;

use crate::support::{PASSWORD, builder, start, token_of};

/// The table as beego's tutorial makes it, on the engine under test.
async fn beego_database(rows: &str) -> (TestDb, Db) {
    let test = TestDb::new(start().await.db().engine()).await;
    let db = test.connect().await;
    let (id, options) = match db.engine() {
        Engine::Mysql => {
            ("int(10) unsigned NOT NULL AUTO_INCREMENT", "ENGINE = MyISAM DEFAULT CHARSET = utf8")
        }
        Engine::Postgres => ("bigserial", ""),
        _ => ("integer", ""),
    };
    let columns = format!("id {id} PRIMARY KEY, username varchar(30), password varchar(100)");
    sql(format!("CREATE TABLE users ({columns}) {options}")).execute(&db).await.unwrap();
    sql(format!("INSERT INTO users VALUES {rows}")).execute(&db).await.unwrap();
    (test, db)
}

/// In dev mode, where an empty table would get sample users.
async fn start_on_a_beego_table() -> (TestDb, TestApp) {
    let (test, _) = beego_database("(7, '张三', 'plain'), (3000000000, 'Ärger', NULL)").await;
    let app = builder().set("database_url", test.url()).set("run_mode", "dev").start().await;
    (test, app)
}

#[skep::test]
async fn an_adopted_table_gets_no_sample_users() {
    let (_test, app) = start_on_a_beego_table().await;
    assert_eq!(User::query().count(app.db()).await.unwrap(), 2);
}

#[skep::test]
async fn adopted_rows_keep_their_ids_and_passwords() {
    let (_test, app) = start_on_a_beego_table().await;
    app.client().get("/api/v1/users/3000000000").await.assert_contains("Ärger");
    let user = User::find_by_name(app.db(), "张三").await.unwrap().unwrap();
    assert_eq!((user.id, user.password.expose()), (7, "plain"));
}

#[skep::test]
async fn adopted_rows_are_found_in_any_letter_case() {
    let (_test, app) = start_on_a_beego_table().await;
    app.client().get("/api/v1/users?q=%C3%A4R").await.assert_contains("Ärger").assert_lacks("张三");
}

#[skep::test]
async fn an_adopted_name_cannot_be_taken() {
    let (_test, app) = start_on_a_beego_table().await;
    let mut user = User::find_by_name(app.db(), "张三").await.unwrap().unwrap();
    user.rename(app.db(), "äRGER").await.unwrap_err();
}

#[skep::test]
async fn an_adopted_table_takes_emoji() {
    let (_test, app) = start_on_a_beego_table().await;
    let mut user = User::find_by_name(app.db(), "张三").await.unwrap().unwrap();
    user.rename(app.db(), "🐝").await.unwrap();
    app.client().get("/api/v1/users/7").await.assert_contains("🐝");
}

#[skep::test]
async fn rows_in_the_way_are_named_before_anything_changes() {
    let (_test, db) =
        beego_database("(1, 'ann', ''), (2, 'bob', ''), (3, 'ANN ', ''), (4, NULL, '')").await;
    let error = adoption::migrations().up(&db).await.unwrap_err().to_string();
    assert!(
        error.contains(r#""ann" (id 1), "ANN " (id 3)"#)
            && error.contains("(id 4)")
            && !error.contains("bob"),
        "{error}"
    );
    assert!(
        adoption::migrations()
            .status(&db)
            .await
            .unwrap()
            .iter()
            .all(|migration| !migration.applied)
    );
}

#[skep::test]
async fn every_migration_can_be_reverted_and_applied_again() {
    let (_test, db) = beego_database("(1, 'ann', '')").await;
    let migrations = adoption::migrations();
    let count = migrations.up(&db).await.unwrap().len();
    migrations.down(&db, count - 1).await.unwrap();
    migrations.up(&db).await.unwrap();
    adoption::fill_keys(&db).await.unwrap();
    assert!(User::find_by_name(&db, "ann").await.unwrap().is_some());
    assert_eq!(
        (migrations.reset(&db).await.unwrap().len(), migrations.up(&db).await.unwrap().len()),
        (count, count)
    );
}

#[skep::test]
async fn a_row_added_with_plain_sql_gets_the_time_of_day() {
    let (_test, db) = beego_database("(1, 'ann', '')").await;
    adoption::migrations().up(&db).await.unwrap();
    sql("INSERT INTO users (id, username, password) VALUES (2, 'bob', '')")
        .execute(&db)
        .await
        .unwrap();
    let users = User::query().order_by(User::ID).all(&db).await.unwrap();
    assert!(users[0].created_at.timestamp() > 0 && users[1].created_at >= users[0].created_at);
}

/// Adds a row as another program does, without a `username_key`.
async fn add_foreign_user(app: &TestApp, name: &str) {
    let insert = sql("INSERT INTO users (username, password) VALUES (?, '')");
    insert.bind(name).execute(app.db()).await.unwrap();
}

#[skep::test]
async fn a_row_added_while_the_app_runs_is_found_by_a_search() {
    let app = start().await;
    add_foreign_user(&app, "Ärger").await;
    app.client().get("/api/v1/users?q=%C3%A4R").await.assert_contains("Ärger");
}

#[skep::test]
async fn a_row_added_while_the_app_runs_keeps_its_name_to_itself() {
    let app = start().await;
    let (client, token) = (app.client(), token_of(&app, "ann", Role::Member).await);
    for (method, path, name) in
        [(Method::POST, "/api/v1/users", "bob"), (Method::PUT, "/api/v1/users/1", "eve")]
    {
        add_foreign_user(&app, name).await;
        let request =
            client.request(method, path).header("authorization", &format!("Bearer {token}"));
        let body = json!({"username": name.to_uppercase(), "password": PASSWORD});
        request.json(&body).send().await.assert_status(409);
    }
}

#[skep::test]
async fn a_later_row_with_a_taken_name_holds_up_no_other_row() {
    let app = start().await;
    for name in ["ann", "ANN", "bob"] {
        add_foreign_user(&app, name).await;
    }
    app.client().get("/api/v1/users?q=BOB").await.assert_contains("bob");
    assert_eq!(User::find_by_name(app.db(), "ANN").await.unwrap().unwrap().username, "ann");
    assert_eq!(adoption::fill_free_keys(app.db()).await.unwrap(), [2]);
}

#[skep::test]
async fn an_older_row_whose_name_was_taken_is_still_found_by_it() {
    let app = start().await;
    add_foreign_user(&app, "Bob").await;
    add_foreign_user(&app, "bob").await;
    sql("UPDATE users SET username_key = 'bob' WHERE id = 2").execute(app.db()).await.unwrap();
    assert_eq!(adoption::find_by_name(app.db(), "Bob").await.unwrap().unwrap().id, 1);
}

#[skep::test]
async fn a_row_that_cannot_be_read_holds_up_no_other_row() {
    // Only SQLite lets a column hold a value of another type.
    let app = builder().engine(Engine::Sqlite).start().await;
    add_foreign_user(&app, "odd").await;
    add_foreign_user(&app, "bob").await;
    sql("UPDATE users SET created_at = 'soon' WHERE id = 1").execute(app.db()).await.unwrap();
    adoption::fill_keys(app.db()).await.unwrap();
    assert_eq!(User::find_by_name(app.db(), "BOB").await.unwrap().unwrap().id, 2);
}
