//! A help desk's tables and rows, which the tests share.

use chrono::{DateTime, Utc};
use serde::Serialize;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Decimal, Engine, Filter, Query};

#[derive(Debug, PartialEq, Model)]
#[model(table = "users", has_many(tickets = Ticket::AUTHOR, reports = User::BOSS))]
pub struct User {
    pub id: i64,
    pub name: String,
    #[model(or_default)]
    pub hash: String,
    #[model(references = User)]
    pub boss_id: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Field, Serialize)]
pub enum Status {
    Open,
    Closed,
}

#[derive(Debug, PartialEq, Model, Serialize)]
#[model(table = "tickets", has_many(comments = Comment::TICKET))]
#[model(many_to_many(tags = Tag, through(TicketTag::TICKET, TicketTag::TAG)))]
#[model(many_to_many(watchers = User, through(Watch::TICKET, Watch::WATCHER_ROW)))]
pub struct Ticket {
    pub id: i64,
    pub status: Status,
    #[model(references = User)]
    pub author_id: i64,
    #[model(references = User)]
    pub assignee_id: Option<i64>,
}

#[derive(Debug, PartialEq, Model, Serialize)]
pub struct Comment {
    pub id: i64,
    #[model(references = Ticket)]
    pub ticket_id: i64,
    #[model(references = User)]
    pub author_id: i64,
    pub body: String,
    pub minutes: i32,
    #[model(precision = 25, scale = 2)]
    pub cost: Decimal,
}

#[derive(Debug, PartialEq, Model, Serialize)]
#[model(many_to_many(tickets = Ticket, through(TicketTag::TAG, TicketTag::TICKET)))]
pub struct Tag {
    pub id: i64,
    pub name: String,
}

#[derive(Debug, Model)]
pub struct TicketTag {
    #[model(key, references = Ticket)]
    pub ticket_id: i64,
    #[model(key, references = Tag)]
    pub tag_id: i64,
}

/// A join table with an id and a time, and without a unique index.
#[derive(Debug, PartialEq, Model)]
pub struct Watch {
    pub id: i64,
    #[model(references = Ticket)]
    pub ticket_id: i64,
    #[model(references = User)]
    pub watcher: i64,
    #[model(created)]
    pub created_at: DateTime<Utc>,
}

pub fn number(text: &str) -> Decimal {
    text.parse().unwrap()
}

pub async fn ids(db: &Db, query: Query<Ticket>) -> Vec<i64> {
    query.order_by(Ticket::ID).all(db).await.unwrap().iter().map(|ticket| ticket.id).collect()
}

pub async fn matching(db: &Db, filter: Filter<Ticket>) -> Vec<i64> {
    ids(db, Ticket::query().filter(filter)).await
}

pub async fn open(test: &TestDb) -> Db {
    let db = test.connect().await;
    let (id, time, money) = match db.engine() {
        Engine::Sqlite => ("integer PRIMARY KEY", "datetime", "text"),
        Engine::Postgres => ("bigserial PRIMARY KEY", "timestamptz", "numeric(25, 2)"),
        _ => ("bigint AUTO_INCREMENT PRIMARY KEY", "datetime(6)", "decimal(25, 2)"),
    };
    let ticket = "FOREIGN KEY (ticket_id) REFERENCES tickets (id) ON DELETE CASCADE";
    for table in [
        format!("users (id {id}, name varchar(20), hash varchar(20), boss_id bigint)"),
        format!("tickets (id {id}, status varchar(9), author_id bigint, assignee_id bigint)"),
        format!(
            "comment (id {id}, ticket_id bigint, author_id bigint, body text, minutes integer, \
             cost {money})"
        ),
        format!("tag (id {id}, name varchar(20))"),
        format!(
            "ticket_tag (ticket_id bigint, tag_id bigint, PRIMARY KEY (ticket_id, tag_id), \
             {ticket}, FOREIGN KEY (tag_id) REFERENCES tag (id))"
        ),
        format!("watch (id {id}, ticket_id bigint, watcher bigint, created_at {time}, {ticket})"),
    ] {
        sql(format!("CREATE TABLE {table}")).execute(&db).await.unwrap();
    }
    for rows in [
        "users VALUES (1, 'ann', 'secret', NULL), (2, 'bob', NULL, 1), (3, 'Cy', '', 2)",
        "tickets VALUES (1, 'open', 1, 2), (2, 'open', 2, NULL), (3, 'closed', 3, 1), (4, 'open', 1, 3)",
        "comment VALUES (1, 1, 2, 'yes', 10, '0.10'), (2, 1, 3, 'Yes', 20, '0.2'), \
         (3, 1, 2, 'yes ', 20, '9.90'), (4, 2, 1, 'yes', 5, '12345678901234567890.01'), \
         (5, 3, 1, 'no', 1, '0.20'), (6, 3, 1, 'no', 2, '100.00')",
        "tag VALUES (1, 'bug'), (2, 'ui'), (3, 'docs')",
        "ticket_tag VALUES (1, 1), (1, 2), (2, 2)",
    ] {
        sql(format!("INSERT INTO {rows}")).execute(&db).await.unwrap();
    }
    db
}
