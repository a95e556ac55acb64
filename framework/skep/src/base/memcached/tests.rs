//! The client against real servers, some of which stall or restart.

use super::test_server::TestServer;
use super::*;

const DAY: i64 = 24 * 3600 * 1000;

async fn client(list: &str) -> Memcached {
    Memcached::open(list, "the_setting", "shop").await.unwrap()
}

fn item(text: &str) -> Item {
    Item { data: text.into(), expires_at: now() + DAY }
}

async fn text(client: &Memcached, name: &str) -> Option<String> {
    client.get(name).await.unwrap().map(|item| String::from_utf8(item.data).unwrap())
}

#[test]
fn lists_are_read_in_our_spelling_and_in_beegos() {
    for list in ["a:1,[::1]:2", " A:1 ; [0::1]:2;", r#"{"conn": "a:1;[::1]:2"}"#] {
        assert_eq!(servers::parse(list).unwrap(), ["a:1", "[::1]:2"]);
    }
    let more = r#"{"conn":"a:1","password":"x"}"#;
    for list in ["a", ",", ":1", "a:0", "a:65536", "a:1 b:2", "::1:2", "redis://:x@a:1", more] {
        assert_eq!(servers::parse(list), None, "{list}");
    }
}

#[test]
fn keys_go_where_they_always_went_in_any_order_of_the_list() {
    for list in [["a:1", "b:1", "c:1"], ["c:1", "a:1", "b:1"]] {
        let client = Memcached(Arc::new(Shared {
            app_name: "shop".into(),
            servers: list.map(|address| Server::new(address.into())).into(),
            turns: std::array::from_fn(|_| Mutex::default()),
        }));
        let place = |name: u8| client.locate(&name.to_string()).1.address.replace(":1", "");
        assert_eq!((0..24).map(place).collect::<String>(), "bbcbcaabbbbaacbacbbaaacc");
    }
}

#[test]
fn a_lifetime_is_seconds_then_a_date_then_endless() {
    let start = 20_000 * DAY;
    let lifetimes = [-DAY, 1, 29 * DAY, 30 * DAY, 9000 * DAY];
    assert_eq!(
        lifetimes.map(|left| item::lifetime(start + left, start)),
        [3, 3, 29 * 86_400 + 3, 20_030 * 86_400 + 3, 0]
    );
}

#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn items_outlast_thirty_days() {
    let server = TestServer::start();
    let client = client(&server.address).await;
    for days in [30, 31, 3650, 30_000] {
        client.set("key", &Item { expires_at: now() + days * DAY, ..item("a") }).await.unwrap();
        assert!(text(&client, "key").await.is_some(), "{days}");
    }
}

#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn a_lost_server_fails_only_its_own_keys_and_the_ping() {
    let (kept, lost) = (TestServer::start(), TestServer::start());
    let client = client(&format!("{};{}", kept.address, lost.address)).await;
    for name in 0..64 {
        client.set(&name.to_string(), &item("a")).await.unwrap();
    }
    let (share, address) = (kept.stat("curr_items").unwrap(), lost.address.clone());
    assert!(share > 0 && share < 64);
    drop(lost);

    let mut found = 0;
    for name in 0..64 {
        found += client.get(&name.to_string()).await.map_or(0, |item| item.map(|_| 1).unwrap());
    }
    assert_eq!(found, share);
    assert!(client.ping().await.unwrap_err().to_string().contains(&address));
}

#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn the_first_write_after_a_restart_succeeds() {
    let server = TestServer::start();
    let (client, address) = (client(&server.address).await, server.address.clone());
    drop(server);
    let _server = TestServer::start_at(&address).unwrap();
    client.set("key", &item("a")).await.unwrap();
    assert_eq!(text(&client, "key").await.unwrap(), "a");
}

#[cfg(unix)]
#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn cancelled_and_stalled_calls_leave_no_reply_behind() {
    use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};

    let server = TestServer::start();
    let (client, pid) = (client(&server.address).await, Pid::from_child(&server.process));
    client.set("ann", &item("Ann's")).await.unwrap();
    client.set("bob", &item("Bob's")).await.unwrap();
    for is_cancelled in [true, false] {
        kill_process(pid, Signal::STOP).unwrap();
        waitpid(Some(pid), WaitOptions::UNTRACED).unwrap();
        let call = client.get("ann");
        if is_cancelled {
            assert!(tokio::time::timeout(Duration::from_millis(50), call).await.is_err());
        } else {
            assert!(call.await.err().unwrap().to_string().contains("no answer"));
        }
        kill_process(pid, Signal::CONT).unwrap();
        assert_eq!(text(&client, "bob").await.unwrap(), "Bob's");
    }
}

#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn changes_from_separate_clients_lose_nothing() {
    let server = TestServer::start();
    let append = async || {
        let client = client(&server.address).await;
        let longer =
            |old: Option<Item>| Some(item(&"x".repeat(old.map_or(0, |o| o.data.len()) + 1)));
        for _ in 0..50 {
            client.change("key", longer).await.unwrap();
        }
    };
    tokio::join!(append(), append(), append());
    assert_eq!(text(&client(&server.address).await, "key").await.unwrap().len(), 150);
}

#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn two_apps_share_no_keys() {
    let server = TestServer::start();
    client(&server.address).await.set("key", &item("a")).await.unwrap();
    let theirs = Memcached::open(&server.address, "", "blog").await.unwrap();
    assert_eq!(text(&theirs, "key").await, None);
}
