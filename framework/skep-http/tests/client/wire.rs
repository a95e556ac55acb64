//! Retries, limits, redirects, TLS and proxies.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use skep::prelude::Method;
use skep_http::{ErrorKind, Http, HttpClient};

use crate::server::{OK, read_request, serve};

const BUSY: &str = "503 Busy\r\n\r\n";
const CUT: &str = "200 OK\r\nContent-Length: 9\r\n\r\nabc";
const CHUNKED: &str =
    "200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n3\r\ndef\r\n0\r\n\r\n";

fn http() -> Http {
    HttpClient::new().build().unwrap()
}

#[skep::test]
async fn a_retry_sends_the_whole_body_again() {
    let (url, seen) = serve(&[BUSY, CUT, OK]);
    let answer = http().request(Method::PUT, url).json(&[1, 2]).send().await.unwrap();
    assert_eq!(answer.text().unwrap(), "ok");
    assert_eq!(seen.try_iter().filter(|request| request.ends_with("[1,2]")).count(), 3);
}

#[skep::test]
async fn a_post_is_repeated_only_with_an_idempotency_key() {
    let (url, _) = serve(&[BUSY, CUT, BUSY, OK]);
    assert_eq!(http().post(&url).send().await.unwrap_err().kind(), ErrorKind::Status(503));
    assert_eq!(http().post(&url).send().await.unwrap_err().kind(), ErrorKind::Broken);
    assert_eq!(
        http().post(&url).header("Idempotency-Key", "1").send().await.unwrap().status(),
        200
    );
}

#[skep::test]
async fn a_retry_after_beyond_the_limits_ends_the_call() {
    for (wait, seconds) in [("11", 30), ("5", 4), ("Fri, 01 Jan 2100 00:00:00 GMT", 30)] {
        let (url, _) = serve(&[&format!("429 Slow\r\nRetry-After: {wait}\r\n\r\n"), OK]);
        let error = http().get(url).timeout(Duration::from_secs(seconds)).send().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Status(429));
    }
}

#[skep::test]
async fn the_cap_holds_with_and_without_a_length() {
    let (url, _) = serve(&[CUT, CHUNKED, CHUNKED]);
    for _ in 0..2 {
        let error = http().get(&url).max_body(5).send().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TooLarge);
    }
    assert_eq!(http().get(&url).max_body(6).send().await.unwrap().bytes(), b"abcdef");
}

#[skep::test]
async fn only_a_whole_download_replaces_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    std::fs::write(&path, "old").unwrap();
    for (reply, kind, ms) in [
        ("200 OK\r\n\r\nab…", ErrorKind::Timeout, 200),
        ("200 OK\r\nContent-Length: 4\r\n\r\nab", ErrorKind::Broken, 30_000),
        (CHUNKED, ErrorKind::TooLarge, 30_000),
        (BUSY, ErrorKind::Status(503), 30_000),
    ] {
        let call = http().get(serve(&[reply]).0).retries(0).timeout(Duration::from_millis(ms));
        assert_eq!(call.max_body(5).download(&path).await.unwrap_err().kind(), kind);
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
    http().get(serve(&[CHUNKED]).0).download(&path).await.unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), b"abcdef");
}

#[skep::test]
async fn credentials_follow_a_redirect_only_within_the_origin() {
    let (other, seen_by_other) = serve(&[OK]);
    let away = format!("302 Found\r\nLocation: {other}\r\n\r\n");
    let (url, seen) = serve(&["302 Found\r\nLocation: /next\r\n\r\n", &away]);
    let call = http().get(url.replace("//", "//ann:secret@")).header("x-key", "k");
    call.header("x-request-id", "7").send().await.unwrap();
    let (same, other) = (seen.try_iter().last().unwrap(), seen_by_other.recv().unwrap());
    for name in ["authorization", "x-key", "x-request-id"] {
        assert!(same.contains(name) && !other.contains(name), "{same}{other}");
    }
}

#[skep::test]
async fn a_body_does_not_follow_a_redirect_to_another_origin() {
    let (url, _) = serve(&[&format!("307 Moved\r\nLocation: {}\r\n\r\n", serve(&[OK]).0)]);
    let error = http().post(url).form(&[("key", "k")]).send().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Redirect);
}

#[skep::test]
async fn errors_show_no_secret() {
    let (url, _) = serve(&["nonsense\r\n\r\n"]);
    let url = url.replace("//", "//ann:hush@") + "/a?key=hush";
    for call in [http().post(&url), http().get(&url).bearer("hush\n"), http().get("hush:hush")] {
        let error = call.send().await.unwrap_err();
        assert!(!format!("{error:?}").contains("hush"), "{error}");
    }
}

#[test]
fn the_client_outlives_the_runtime_that_first_used_it() {
    let (http, (url, _)) = (http(), serve(&[OK, OK]));
    for _ in 0..2 {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let answer = runtime.block_on(runtime.spawn(http.post(&url).send()));
        assert_eq!(answer.unwrap().unwrap().status(), 200);
    }
}

#[skep::test]
async fn a_private_certificate_must_be_trusted() {
    let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = rustls::pki_types::PrivateKeyDer::Pkcs8(own.signing_key.serialize_der().into());
    #[allow(deprecated, reason = "the only provider in the build")]
    let provider = rustls::crypto::ring::default_provider();
    let config = rustls::ServerConfig::builder_with_provider(provider.into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(vec![own.cert.der().clone()], key).unwrap());
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for socket in listener.incoming().take(2) {
            let connection = rustls::ServerConnection::new(config.clone()).unwrap();
            let mut stream = rustls::StreamOwned::new(connection, socket.unwrap());
            read_request(&mut stream);
            _ = write!(stream, "HTTP/1.1 {OK}");
        }
    });
    assert_eq!(http().get(&url).retries(0).send().await.unwrap_err().kind(), ErrorKind::Connect);
    let trusting = HttpClient::new().trust(own.cert.pem()).build().unwrap();
    assert_eq!(trusting.get(&url).send().await.unwrap().bytes(), b"ok");
}

/// Runs itself in a second process, because the environment is shared by all tests.
#[skep::test]
async fn the_proxy_comes_from_the_environment() {
    if let Ok(url) = std::env::var("PROXIED_URL") {
        http().get(url).send().await.unwrap();
        return;
    }
    let ((proxy, seen), (url, _)) = (serve(&[OK]), serve(&[OK]));
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    child.arg("the_proxy_comes").env_clear().env("HTTP_PROXY", proxy).env("PROXIED_URL", &url);
    assert!(child.output().unwrap().status.success());
    assert!(seen.try_recv().unwrap().starts_with(&format!("GET {url}/ ")));
}
