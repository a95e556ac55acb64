use std::collections::HashSet;
use std::task::Poll;
use std::time::Duration;

use futures_util::future::join_all;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Error, Options};

use crate::blog::{self, Post, post};

on_every_engine!(
    a_caller_that_leaves_at_any_point_harms_no_later_one,
    a_full_pool_is_unavailable_and_then_recovers,
    the_pool_recovers_when_the_server_drops_its_connections,
    threads_share_no_more_connections_than_the_limit,
);

async fn limited(test: &TestDb, max: u32, timeout: Duration) -> Db {
    Db::connect(test.url(), Options::default().max_connections(max).timeout(timeout)).await.unwrap()
}

/// Drops the work the moment that it has been woken this many times, as a lost client does.
async fn abandon_after(wakes: usize, work: impl Future) {
    let (mut work, mut left) = (std::pin::pin!(work), wakes);
    std::future::poll_fn(|cx| match (left, work.as_mut().poll(cx)) {
        (0, _) | (_, Poll::Ready(_)) => Poll::Ready(()),
        _ => {
            left -= 1;
            Poll::Pending
        }
    })
    .await;
}

async fn a_caller_that_leaves_at_any_point_harms_no_later_one(test: &TestDb) {
    let observer = blog::open(test).await;
    Post::insert_many(&observer, (1..=300).map(|number| post(&number.to_string(), number)))
        .await
        .unwrap();
    let db = limited(test, 1, Duration::from_secs(30)).await;
    for wakes in 0..12 {
        abandon_after(wakes, Post::query().all(&db)).await;
        assert_eq!(Post::find(&db, 200).await.unwrap().unwrap().rank, 200);

        abandon_after(wakes, async {
            let transaction = db.begin().await.unwrap();
            Post::query().delete(&transaction).await.unwrap();
            Post::query().all(&transaction).await.unwrap();
        })
        .await;
        // Inside a transaction that was left open, this row would not show to anyone else.
        let marker = post("marker", 0).insert(&db).await.unwrap();
        assert_eq!(Post::query().count(&observer).await.unwrap(), 301);
        marker.delete(&db).await.unwrap();
    }
}

async fn a_full_pool_is_unavailable_and_then_recovers(test: &TestDb) {
    let db = limited(test, 1, Duration::from_secs(2)).await;
    let holder = db.begin().await.unwrap();
    assert!(matches!(db.ping().await, Err(Error::Unavailable(_))));
    assert_eq!((db.status().in_use, db.status().idle), (1, 0));
    drop(holder);
    db.ping().await.unwrap();
}

async fn the_pool_recovers_when_the_server_drops_its_connections(test: &TestDb) {
    let db = test.connect().await;
    join_all((0..5).map(|_| db.ping())).await;
    test.cut_connections().await;
    assert!(matches!(db.ping().await, Ok(()) | Err(Error::Unavailable(_))));
    for outcome in join_all((0..5).map(|_| db.ping())).await {
        outcome.unwrap();
    }
}

async fn threads_share_no_more_connections_than_the_limit(test: &TestDb) {
    let db = limited(test, 3, Duration::from_secs(30)).await;
    // What the server sees. SQLite has none, so there only the pool's own count is checked.
    let identity = match db.engine() {
        Engine::Postgres => "SELECT pg_backend_pid()",
        Engine::Mysql => "SELECT CONNECTION_ID()",
        _ => "SELECT 1",
    };
    let everyone_is_done = std::sync::Arc::new(tokio::sync::Barrier::new(4));
    let workers = (0..4).map(|_| {
        let (db, everyone_is_done) = (db.clone(), everyone_is_done.clone());
        tokio::task::spawn_blocking(move || {
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(
                async {
                    abandon_after(0, db.ping()).await;
                    let ids =
                        join_all((0..15).map(|_| sql(identity).fetch_one::<(i64,)>(&db))).await;
                    everyone_is_done.wait().await;
                    ids
                },
            )
        })
    });
    let ids: HashSet<_> =
        join_all(workers).await.into_iter().flat_map(Result::unwrap).map(Result::unwrap).collect();
    assert!(ids.len() <= 3, "{ids:?}");
    assert!(db.status().idle + db.status().in_use <= 3);
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn an_idle_connection_that_has_gone_silent_costs_no_query() {
    let test = TestDb::new(Engine::Postgres).await;
    let server = test.url().rsplit('@').next().unwrap().split('/').next().unwrap();
    let address = if server.contains(':') { server.to_owned() } else { format!("{server}:5432") };
    let relay = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = test.url().replacen(server, &relay.local_addr().unwrap().to_string(), 1);
    let pass_on = async |ends: &mut Vec<_>| {
        let pair = (
            relay.accept().await.unwrap().0,
            tokio::net::TcpStream::connect(&address).await.unwrap(),
        );
        let (near, far) = ends.push_mut(pair);
        _ = tokio::io::copy_bidirectional(near, far).await;
    };
    // Both ends stay open when the copying stops.
    let mut ends = Vec::new();
    let db = tokio::select! { db = Db::connect(&url, Options::default()) => db.unwrap(), () = pass_on(&mut ends) => unreachable!() };
    tokio::time::sleep(Duration::from_millis(1100)).await; // The pool trusts a connection for one second.
    tokio::select! { outcome = db.ping() => outcome.unwrap(), () = pass_on(&mut ends) => unreachable!() }
}

#[tokio::test]
async fn a_bad_address_is_explained_without_its_password() {
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut cases =
        vec![("oracle://ann:hunter2@127.0.0.1/shop".to_owned(), "no known engine".to_owned())];
    if cfg!(feature = "postgres") {
        cases.push((
            format!("postgres://ann:hunter2@{closed}/shop"),
            format!("PostgreSQL at {closed}"),
        ));
        cases.push(("postgres://ann:hunter2@127.0.0.1:port/shop".into(), "not valid".into()));
    }
    if cfg!(feature = "mysql") {
        cases.push((
            format!("ann:hunter2@tcp({closed})/shop?charset=utf8"),
            format!("MySQL at {closed}"),
        ));
    }
    for (url, expected) in cases {
        let error = Db::connect(&url, Options::default()).await.unwrap_err().to_string();
        assert!(error.contains(&expected) && !error.contains("hunter2"), "{error}");
    }
}

#[tokio::test]
async fn a_writer_stays_in_sqlites_queue_for_as_long_as_it_moves() {
    let test = TestDb::new(Engine::Sqlite).await;
    blog::open(&test).await;
    let db = limited(&test, 2, Duration::from_secs(2)).await;
    // Together they take longer than the limit.
    let write = async |number: i32| {
        let transaction = db.begin().await?;
        post(&number.to_string(), number).insert(&transaction).await?;
        tokio::time::sleep(Duration::from_millis(100)).await;
        transaction.commit().await
    };
    join_all((0..25).map(write)).await.into_iter().for_each(Result::unwrap);
    assert_eq!(Post::query().count(&db).await.unwrap(), 25);
}

#[tokio::test]
async fn a_writer_leaves_sqlites_queue_when_it_stands_still() {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = limited(&test, 2, Duration::from_secs(2)).await;
    let _holder = db.begin().await.unwrap();
    let refusal = db.begin().await.unwrap_err().to_string();
    assert!(refusal.contains("another write stayed busy"), "{refusal}");
}

/// Each read is too long to be a quick one, so each takes a connection.
async fn after_long_reads(test: &TestDb) -> (Db, std::path::PathBuf) {
    let db = blog::open(test).await;
    let long = "SELECT count(*) FROM (WITH RECURSIVE n(i) AS \
                (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50000) SELECT i FROM n), posts";
    post("one", 1).insert(&db).await.unwrap();
    for count in join_all((0..4).map(|_| sql(long).fetch_one::<(i64,)>(&db))).await {
        assert_eq!(count.unwrap(), (50_000,));
    }
    let listed = sql("SELECT file FROM pragma_database_list").fetch_one::<(String,)>(&db);
    let file = listed.await.unwrap().0;
    (db, file.into())
}

#[tokio::test]
#[cfg(target_os = "linux")]
async fn one_thread_has_one_handle_for_sqlites_quick_reads() {
    let test = TestDb::new(Engine::Sqlite).await;
    let (db, file) = after_long_reads(&test).await;
    let open = std::fs::read_dir("/proc/self/fd").unwrap().flatten();
    let handles = open.filter(|fd| fd.path().read_link().is_ok_and(|to| to == file)).count();
    assert!(db.status().idle > 1);
    assert_eq!(handles, db.status().idle + 1);
}

#[tokio::test]
async fn closing_leaves_all_of_sqlites_rows_in_its_one_file() {
    let test = TestDb::new(Engine::Sqlite).await;
    let (db, file) = after_long_reads(&test).await;
    let wal = std::path::PathBuf::from(format!("{}-wal", file.display()));
    assert!(wal.exists());
    db.close().await;
    assert!(!wal.exists());
}

#[tokio::test]
async fn a_connection_that_is_dropped_during_its_ping_leaves_no_wal() {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = blog::open(&test).await;
    Post::query().count(&db).await.unwrap();
    let wal = std::path::PathBuf::from(format!("{}-wal", &test.url()["sqlite://".len()..]));
    assert!(wal.exists());
    // A connection is pinged once it has lain idle for a second.
    tokio::time::sleep(Duration::from_millis(1100)).await;
    abandon_after(0, Post::query().count(&db)).await;
    db.close().await;
    let gone = async {
        while wal.exists() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), gone).await.unwrap();
}
