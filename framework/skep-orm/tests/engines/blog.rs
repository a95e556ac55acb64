//! The tables that the tests share.

use chrono::{DateTime, Utc};
use skep_orm::Engine;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

#[derive(Debug, Clone, Default, PartialEq, Model)]
#[model(table = "posts")]
pub struct Post {
    pub id: i64,
    pub title: String,
    #[model(column = "order")]
    pub rank: i32,
    pub author_id: Option<i64>,
    #[model(created)]
    pub created_at: DateTime<Utc>,
    #[model(updated)]
    pub updated_at: DateTime<Utc>,
    #[model(skip)]
    pub scratch: Vec<char>,
}

#[derive(Debug, Clone, PartialEq, Model)]
pub struct Author {
    pub id: i64,
}

#[derive(Debug, Clone, PartialEq, Model)]
pub struct Tag {
    #[model(key)]
    pub name: String,
}

#[derive(Debug, Model)]
pub struct PostTag {
    pub id: i64,
    pub post_id: i64,
    pub tag: String,
}

pub fn post(title: &str, rank: i32) -> Post {
    Post { title: title.into(), rank, ..Post::default() }
}

pub fn titles(posts: &[Post]) -> Vec<&str> {
    posts.iter().map(|post| post.title.as_str()).collect()
}

pub async fn open(test: &TestDb) -> Db {
    let db = test.connect().await;
    let (id, time, order, exact) = match db.engine() {
        Engine::Sqlite => ("integer PRIMARY KEY", "datetime", "\"order\"", ""),
        Engine::Postgres => ("bigserial PRIMARY KEY", "timestamptz", "\"order\"", ""),
        _ => ("bigint AUTO_INCREMENT PRIMARY KEY", "datetime(6)", "`order`", "COLLATE utf8mb4_bin"),
    };
    for table in [
        format!("author (id {id})"),
        format!(
            "posts (id {id}, title varchar(100) {exact} UNIQUE, {order} integer, author_id bigint, \
             created_at {time}, updated_at {time}, FOREIGN KEY (author_id) REFERENCES author (id))"
        ),
        "tag (name varchar(20) PRIMARY KEY)".to_owned(),
        format!("post_tag (id {id}, post_id bigint, tag varchar(20))"),
    ] {
        sql(format!("CREATE TABLE {table}")).execute(&db).await.unwrap();
    }
    db
}
