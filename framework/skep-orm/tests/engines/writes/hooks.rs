use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Error, Hooks, Result};

use super::texts;

on_every_engine!(
    every_way_to_save_calls_the_hooks,
    a_partial_update_also_writes_what_the_hook_changed_and_nothing_else,
    a_refusal_undoes_what_the_hook_wrote,
    a_refusal_ends_the_callers_transaction,
    a_delete_is_judged_by_the_stored_row,
    an_upsert_that_loses_a_race_shows_the_hook_what_was_given,
);

#[derive(Debug, Clone, Default, PartialEq, Model)]
#[model(hooks)]
struct Member {
    id: i64,
    name: String,
    folded: String,
    is_owner: bool,
}

async fn record(db: &dyn Executor, line: String) -> Result<()> {
    sql("INSERT INTO journal (line) VALUES (?)").bind(line).execute(db).await.map(drop)
}

impl Hooks for Member {
    async fn before_save(&mut self, _: &dyn Executor, _: Option<&Self>) -> Result<()> {
        self.folded = self.name.to_lowercase();
        Ok(())
    }

    async fn after_save(&self, db: &dyn Executor, before: Option<&Self>) -> Result<()> {
        record(db, format!("{}>{}", before.map_or("", |it| &it.name), self.name)).await?;
        if self.name == "Root" {
            Err(Error::invalid(Self::NAME, "That is reserved."))
        } else {
            Ok(())
        }
    }

    async fn before_delete(&self, _: &dyn Executor) -> Result<()> {
        if self.is_owner { Err(Error::refused("The owner stays.")) } else { Ok(()) }
    }

    async fn after_delete(&self, db: &dyn Executor) -> Result<()> {
        record(db, format!("{}>", self.name)).await
    }
}

fn member(name: &str) -> Member {
    Member { name: name.into(), ..Member::default() }
}

async fn open(test: &TestDb) -> Db {
    let member = "member ({id}, name varchar(9) UNIQUE, folded varchar(9), is_owner boolean)";
    super::open(test, &[member, "journal ({id}, line text)"]).await
}

async fn journal(db: &Db) -> Vec<String> {
    texts(db, "SELECT line FROM journal ORDER BY id").await
}

async fn every_way_to_save_calls_the_hooks(test: &TestDb) {
    let db = open(test).await;
    let mut ann = member("Ann").insert(&db).await.unwrap();
    ann.name = "Anna".into();
    ann.update(&db).await.unwrap();
    Member::insert_many(&db, [member("Bo")]).await.unwrap();
    for name in ["Bo", "Cy"] {
        member(name).upsert(&db, &[&Member::NAME]).await.unwrap();
    }
    member("Di").read_or_create(&db, &[&Member::NAME]).await.unwrap();
    assert!(ann.delete(&db).await.unwrap() && !ann.delete(&db).await.unwrap());
    assert_eq!(journal(&db).await, [">Ann", "Ann>Anna", ">Bo", "Bo>Bo", ">Cy", ">Di", "Anna>"]);
    assert_eq!(texts(&db, "SELECT folded FROM member ORDER BY id").await, ["bo", "cy", "di"]);
}

async fn a_partial_update_also_writes_what_the_hook_changed_and_nothing_else(test: &TestDb) {
    let db = open(test).await;
    let mut ann = member("Ann").insert(&db).await.unwrap();
    Member::query().update(&db, [Member::IS_OWNER.set(true)]).await.unwrap();
    ann.name = "Anna".into();
    ann.update_columns(&db, &[&Member::NAME]).await.unwrap();
    let stored = Member::query().one(&db).await.unwrap();
    assert_eq!((stored.folded.as_str(), stored.is_owner), ("anna", true));
}

async fn a_refusal_undoes_what_the_hook_wrote(test: &TestDb) {
    let db = open(test).await;
    let refused = Member::insert_many(&db, [member("Ann"), member("Root")]).await.unwrap_err();
    assert!(matches!(refused, Error::Invalid { field: Some("name"), .. }), "{refused}");
    assert_eq!((Member::query().count(&db).await.unwrap(), journal(&db).await), (0, vec![]));
}

async fn a_refusal_ends_the_callers_transaction(test: &TestDb) {
    let db = open(test).await;
    let tx = db.begin().await.unwrap();
    member("Root").insert(&tx).await.unwrap_err();
    tx.commit().await.unwrap_err();
    assert_eq!(Member::query().count(&db).await.unwrap(), 0);
}

async fn a_delete_is_judged_by_the_stored_row(test: &TestDb) {
    let db = open(test).await;
    let ann = member("Ann").insert(&db).await.unwrap();
    Member::query().update(&db, [Member::IS_OWNER.set(true)]).await.unwrap();
    assert_eq!(ann.delete(&db).await.unwrap_err().to_string(), "The owner stays.");
    assert_eq!(Member::query().count(&db).await.unwrap(), 1);
}

async fn an_upsert_that_loses_a_race_shows_the_hook_what_was_given(test: &TestDb) {
    #[derive(Model)]
    #[model(hooks)]
    struct Login {
        id: i64,
        name: String,
        secret: String,
    }
    impl Hooks for Login {
        async fn before_save(&mut self, _: &dyn Executor, _: Option<&Self>) -> Result<()> {
            self.secret = format!("hash({})", self.secret);
            Ok(())
        }
    }
    let db = super::open(test, &["login ({id}, name varchar(9) UNIQUE, secret text)"]).await;
    let login = || Login { id: 0, name: "ann".into(), secret: "a".into() };
    let racers = (0..4).map(|_| login().upsert(&db, &[&Login::NAME]));
    for saved in futures_util::future::join_all(racers).await {
        assert_eq!(saved.unwrap().secret, "hash(a)");
    }
}
