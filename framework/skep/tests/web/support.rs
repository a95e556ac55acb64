//! What the tests share.

use std::time::Duration;

use skep::orm::Migrations;
use skep::prelude::*;
use skep::testing::{Builder, Client, TestApp};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub fn builder(app: App) -> Builder {
    TestApp::builder(app).set("session_provider", "memory")
}

pub fn routes(declare: impl FnOnce(&mut Router) + Send + 'static) -> Builder {
    builder(App::new().routes(declare))
}

/// The tables of database sessions and task leases.
pub fn tables() -> Migrations {
    const UP: &[u8] = b"CREATE TABLE skep_sessions (id varchar(64) PRIMARY KEY, data text, expires_at bigint);
        CREATE TABLE skep_task_leases (name varchar(100) PRIMARY KEY, tick bigint, held_until bigint);";
    Migrations::new(&[
        ("sqlite/1_tables.up.sql", UP),
        ("sqlite/1_tables.down.sql", b""),
        ("postgres/1_tables.up.sql", UP),
        ("postgres/1_tables.down.sql", b""),
        ("mysql/1_tables.up.sql", UP),
        ("mysql/1_tables.down.sql", b""),
    ])
}

/// Checks `METHOD /path` against a status, or else against the body of a 200.
pub async fn expect(client: &Client, cases: &[(&str, &str)]) {
    for (request, expected) in cases {
        let (method, path) = request.split_once(' ').unwrap();
        let response = client.request(method.parse().unwrap(), path).send().await;
        let found = if response.status() == 200 {
            response.text().to_owned()
        } else {
            response.status().to_string()
        };
        assert_eq!(found, *expected, "{request}");
    }
}

pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), wait)
        .await
        .unwrap_or_else(|_| panic!("gave up waiting until {what}"));
}

/// Sends bytes that a well-behaved client would not.
pub async fn send_raw(app: &TestApp, bytes: impl AsRef<[u8]>) -> TcpStream {
    let mut stream = TcpStream::connect(app.url().trim_start_matches("http://")).await.unwrap();
    stream.write_all(bytes.as_ref()).await.unwrap();
    stream
}

pub async fn read_until(stream: &mut TcpStream, end: &str) -> String {
    let mut read = Vec::new();
    while !read.ends_with(end.as_bytes()) {
        read.push(
            tokio::time::timeout(Duration::from_secs(30), stream.read_u8()).await.unwrap().unwrap(),
        );
    }
    String::from_utf8_lossy(&read).into_owned()
}

pub async fn raw_status(app: &TestApp, bytes: impl AsRef<[u8]>) -> u16 {
    read_until(&mut send_raw(app, bytes).await, "\r\n").await[9..12].parse().unwrap()
}

pub const MULTIPART: &str = "multipart/form-data; boundary=cut";

/// Each part is its `name="..."` attributes and its content.
pub fn multipart(parts: &[(&str, &str)]) -> String {
    let part = |(attributes, content): &(&str, &str)| {
        format!("--cut\r\nContent-Disposition: form-data; {attributes}\r\n\r\n{content}\r\n")
    };
    parts.iter().map(part).collect::<String>() + "--cut--\r\n"
}
