//! The models that are printed for existing tables. The system tests compile and run them.

use skep_orm::schema::inspect;
use skep_orm::testing::TestDb;
use skep_orm::{Db, sql};

on_every_engine!(
    a_model_states_its_table,
    a_reference_to_a_table_that_is_left_out_is_a_comment,
    skeps_own_tables_are_printed_only_when_named,
    an_unknown_table_is_an_error,
);

async fn shop(test: &TestDb) -> Db {
    let db = test.connect().await;
    for table in [
        "owners (id bigint PRIMARY KEY)",
        "skep_sessions (id varchar(64) PRIMARY KEY)",
        "hives (id bigint PRIMARY KEY, type varchar(20) NOT NULL DEFAULT 'it''s' UNIQUE, \
         price decimal(8,2), owner bigint, UNIQUE (owner, price), \
         FOREIGN KEY (owner) REFERENCES owners (id) ON DELETE SET NULL)",
    ] {
        sql(format!("CREATE TABLE {table}")).execute(&db).await.unwrap();
    }
    db
}

async fn a_model_states_its_table(test: &TestDb) {
    let source = inspect(&shop(test).await, &[]).await.unwrap();
    let expected = r#"
#[model(table = "hives", unmanaged)]
#[model(unique(owner, price))]
pub struct Hive {
    pub id: i64,
    #[model(column = "type", length = 20, default = "it's", unique)]
    pub type_: String,
    #[model(precision = 8, scale = 2)]
    pub price: Option<Decimal>,
    #[model(references = Owner, on_delete = set_null)]
    pub owner: Option<i64>,
}
"#;
    assert!(source.contains(expected), "{source}");
}

async fn a_reference_to_a_table_that_is_left_out_is_a_comment(test: &TestDb) {
    let source = inspect(&shop(test).await, &["hives".into()]).await.unwrap();
    assert!(source.contains("// Skipped the reference from `owner` to `owners(id)`"), "{source}");
    assert!(!source.contains("Owner"), "{source}");
}

async fn skeps_own_tables_are_printed_only_when_named(test: &TestDb) {
    let db = shop(test).await;
    assert!(!inspect(&db, &[]).await.unwrap().contains("SkepSession"));
    assert!(inspect(&db, &["skep_sessions".into()]).await.unwrap().contains("SkepSession"));
}

async fn an_unknown_table_is_an_error(test: &TestDb) {
    let error = inspect(&shop(test).await, &["wasps".into()]).await.unwrap_err();
    assert!(error.to_string().contains("no table `wasps`; the database has hives, "), "{error}");
}
