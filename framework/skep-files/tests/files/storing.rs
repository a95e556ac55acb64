//! Storing files, and the limits and settings for it.

use futures_util::TryStreamExt;
use skep_files::StoredFile;

use crate::support::*;

#[skep::test]
async fn an_upload_is_described_by_its_content_and_shows_no_key() {
    let app = start().await;
    let file = post(&app, &[("file", "蜂.txt", PNG)]).await.assert_status(200).json();
    let expected = serde_json::json!({
        "id": 1, "name": "蜂.txt", "content_type": "image/png", "size": 16, "created_at": file["created_at"],
    });
    assert_eq!(file, expected);
    assert_eq!(std::fs::read(&contents(&app)[0]).unwrap(), PNG);
}

#[skep::test]
async fn a_job_can_read_a_file_in_pieces() {
    let (app, content) = (start().await, Vec::from_iter((0..400_000_u32).map(|n| (n % 251) as u8)));
    let (site, file) = (app.site().clone(), store(&app, "a", &content).await);
    let read = async move { file.read(&site).await.unwrap().try_collect::<Vec<_>>().await };
    let pieces = tokio::spawn(read).await.unwrap().unwrap();
    assert!(pieces.len() > 1);
    assert_eq!(pieces.concat(), content);
}

#[skep::test]
async fn content_that_was_cut_short_is_an_error() {
    let app = start().await;
    let file = store(&app, "a", b"whole").await;
    std::fs::write(&contents(&app)[0], "who").unwrap();
    assert!(file.read(app.site()).await.unwrap().try_collect::<Vec<_>>().await.is_err());
}

#[skep::test]
async fn a_failed_write_leaves_no_row() {
    let app = builder().file("data/files", "in the way").start().await;
    post(&app, &[("file", "a", PNG)]).await.assert_status(500);
    assert_eq!(counts(&app).await, (0, 0));
}

#[skep::test]
async fn a_path_that_is_no_file_is_refused() {
    let app = start().await;
    for path in [app.root().join("missing"), app.root().to_owned()] {
        assert!(StoredFile::store_path(app.site(), path, "a").await.is_err());
    }
    assert_eq!(counts(&app).await, (0, 0));
}

#[skep::test]
async fn a_file_outside_its_limits_gets_a_message() {
    let (app, large) = (start().await, vec![b'a'; (1 << 20) + 1]);
    for (field, content, message) in [
        ("extra", &large[..], "Choose a file of at most 1 MB."),
        ("scan", &large[..1025], "Choose a file of at most 1 KB."),
        ("scan", b"<html>", "Choose a file of the type image or PDF."),
        ("scan", b"<svg>", "Choose a file of the type image or PDF."),
        ("pages", PNG, "Choose a file of the type text."),
    ] {
        let answer = post(&app, &[("file", "a", PNG), (field, "a.png", content)]).await;
        answer.assert_status(422).assert_contains(field).assert_contains(message);
    }
    assert_eq!(counts(&app).await, (0, 0));
}

#[skep::test]
async fn files_at_their_limits_are_taken() {
    let (app, text) = (start().await, vec![b'a'; 1 << 20]);
    let files = [("file", "a", &text[..]), ("scan", "a", PNG), ("pages", "a", &text[..1024])];
    assert_eq!(post(&app, &files).await.assert_status(200).json()["size"], 1 << 20);
}

#[skep::test]
async fn a_test_keeps_its_files_to_itself() {
    let elsewhere = tempfile::tempdir().unwrap();
    let app = builder().set("files_url", elsewhere.path().display()).start().await;
    store(&app, "a", PNG).await;
    assert_eq!((contents(&app).len(), elsewhere.path().read_dir().unwrap().count()), (1, 0));
}

#[skep::test]
async fn a_grace_time_that_is_too_short_stops_start_up() {
    let error = builder().set("files_grace", "5s").try_start().await.unwrap_err();
    assert!(error.contains("files_grace is 5s"), "{error}");
}
