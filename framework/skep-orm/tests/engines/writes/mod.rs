//! Hooks, versions, defaults, savepoints and deadlocks.

mod code_migrations;
mod deadlocks;
mod facts;
mod hooks;
mod savepoints;
mod versions;

use skep_orm::Engine;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

/// Creates these tables. `{id}` stands for a key that counts up, and `{money}` for a decimal.
async fn open(test: &TestDb, tables: &[&str]) -> Db {
    let db = test.connect().await;
    let (id, money) = match db.engine() {
        Engine::Sqlite => ("id integer PRIMARY KEY", "text"),
        Engine::Postgres => ("id bigserial PRIMARY KEY", "numeric(5, 2)"),
        _ => ("id bigint AUTO_INCREMENT PRIMARY KEY", "decimal(5, 2)"),
    };
    for table in tables {
        let table = table.replace("{id}", id).replace("{money}", money);
        sql(format!("CREATE TABLE {table}")).execute(&db).await.unwrap();
    }
    db
}

async fn texts(db: &Db, query: &'static str) -> Vec<String> {
    sql(query).fetch_all::<(String,)>(db).await.unwrap().into_iter().map(|row| row.0).collect()
}
