//! What an app on memcached tells its operator.

use skep::prelude::*;
use skep::testing::TestApp;

use crate::memcached::TestServer;
use crate::sessions::Fickle;
use crate::support::builder;

#[skep::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn the_admin_port_shows_no_count_and_names_a_lost_server() {
    let (kept, lost) = (TestServer::start(), TestServer::start());
    let (list, address) = (format!("{};{}", kept.address, lost.address), lost.address.clone());
    let app = builder(App::new())
        .set("session_provider", "memcache")
        .set("session_provider_config", &list)
        .set("cache_provider", "memcache")
        .set("cache_provider_config", format!(r#"{{"conn":"{list}"}}"#))
        .start()
        .await;
    let figures = app.admin().get("/sessions?format=json").await.json();
    assert!(figures["stored"].is_null() && figures["error"].is_null(), "{figures}");
    app.admin().get("/healthcheck").await.assert_status(200);

    drop(lost);
    let figures = app.admin().get("/sessions?format=json").await.json();
    assert!(figures["error"].as_str().unwrap().contains(&address));
    let health = app.admin().get("/healthcheck?format=json").await.json().to_string();
    assert_eq!(health.matches(&address).count(), 2, "sessions and the cache: {health}");
}

#[skep::test]
async fn a_bad_list_stops_the_start_and_names_its_setting() {
    for provider in ["session_provider", "cache_provider"] {
        let setting = format!("{provider}_config");
        let app = builder(App::new()).set(provider, "memcache").set(&setting, "ann:hunter2@host");
        let error = app.try_start().await.unwrap_err();
        assert!(error.contains(&format!("{setting} must list")) && !error.contains("hunter2"));
    }
}

#[skep::test]
async fn an_apps_own_provider_keeps_the_name() {
    let app = App::new().session_provider("memcache", |_| async { Ok(Fickle::default()) });
    let app = TestApp::builder(app).set("session_provider", "memcache");
    let app = app.set("session_provider_config", "its own").start().await;
    assert_eq!(app.admin().get("/sessions?format=json").await.json()["stored"], 0);
}
