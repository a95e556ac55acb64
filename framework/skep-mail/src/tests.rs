//! The part inside a test app. `tests/system/test_mail.py` covers what needs a mail server.

use std::io::ErrorKind;
use std::net::TcpListener;

use skep::App;
use skep::testing::{Builder, TestApp};
use skep_jobs::Jobs;

use crate::testing::ReadMail;
use crate::{Mail, Mailer, can_send};

fn builder() -> Builder {
    let routes = |r: &mut skep::Router| _ = r.get("/open", async || "Opened");
    TestApp::builder(App::new().routes(routes).part(Jobs::new()).part(Mailer))
        .set("session_provider", "memory")
        .file("views/line.txt", "{{ text }}")
        .file("views/note.txt", "{% include \"line.txt\" %}")
        .file("views/note.html", "<p>{{ text }}</p>")
}

fn note(text: &str) -> Mail {
    Mail::new("note").to("ann@example.com").subject("Note").with("text", text)
}

async fn refusal(app: &TestApp, mail: Mail) -> String {
    let error = mail.send(app.site()).await.unwrap_err();
    assert!(app.sent_mail().await.is_empty());
    format!("{error:?}")
}

#[skep::test]
async fn a_mail_is_in_its_readers_language_or_else_in_the_sites() {
    let app = builder()
        .set("language", "de")
        .file("conf/locales/de.po", "msgid \"Note\"\nmsgstr \"Notiz\"")
        .file("conf/locales/pl.po", "msgid \"Note\"\nmsgstr \"Notatka\"")
        .file("views/word.txt", "{{ 'Note' | t }}");
    let app = app.start().await;
    let mail = Mail::new("word").to("ann@example.com").subject("Note");
    mail.clone().language("pl").send(app.site()).await.unwrap();
    mail.send(app.site()).await.unwrap();
    let sent = app.sent_mail().await;
    let mut sent =
        Vec::from_iter(sent.iter().map(|mail| format!("{} {}", mail.subject, mail.text)));
    sent.sort();
    assert_eq!(sent, ["Notatka Notatka", "Notiz Notiz"]);
}

#[skep::test]
async fn only_the_html_view_is_escaped() {
    let app = builder().start().await;
    note("O'Neil & <Sons>").send(app.site()).await.unwrap();
    let sent = app.sent_mail().await;
    assert_eq!(sent[0].text, "O'Neil & <Sons>");
    assert_eq!(sent[0].html, "<p>O&#39;Neil &amp; &lt;Sons&gt;</p>");
    let as_a_page = app.site().render(skep::View::new("note.txt").with("text", "&"));
    assert_eq!(as_a_page.unwrap(), "&amp;");
}

#[skep::test]
async fn an_edited_text_view_is_used_at_once_in_dev() {
    let app = builder().set("run_mode", "dev").start().await;
    note("old").send(app.site()).await.unwrap();
    std::fs::write(app.root().join("views/note.txt"), "new").unwrap();
    note("old").send(app.site()).await.unwrap();
    let texts: Vec<_> = app.sent_mail().await.into_iter().map(|mail| mail.text).collect();
    assert_eq!(texts, ["old", "new"]);
}

#[skep::test]
async fn one_view_is_enough_and_none_is_an_error() {
    let app = builder().start().await;
    let mail = |view: &str| Mail::new(view).to("ann@example.com").with("text", "Hi");
    assert!(refusal(&app, mail("lost")).await.contains("create views/lost.txt"));
    mail("line").send(app.site()).await.unwrap();
    let sent = app.sent_mail().await;
    assert_eq!((sent[0].text.as_str(), sent[0].html.as_str()), ("Hi", ""));
}

#[skep::test]
async fn a_mail_exists_only_if_its_transaction_commits() {
    let app = builder().start().await;
    let tx = app.db().begin().await.unwrap();
    note("undone").send_in(app.site(), &tx).await.unwrap();
    tx.rollback().await.unwrap();
    let tx = app.db().begin().await.unwrap();
    note("done").send_in(app.site(), &tx).await.unwrap();
    tx.commit().await.unwrap();
    let texts: Vec<_> = app.sent_mail().await.into_iter().map(|mail| mail.text).collect();
    assert_eq!(texts, ["done"]);
}

#[skep::test]
async fn every_place_takes_exactly_one_address() {
    let app = builder().start().await;
    let places: [fn(Mail, &'static str) -> Mail; 5] =
        [Mail::to, Mail::cc, Mail::bcc, Mail::reply_to, Mail::from];
    for place in places {
        for wrong in ["", "a@example.com, b@example.com", "a@example.com\r\nBcc: b@example.com"] {
            assert!(refusal(&app, place(note(""), wrong)).await.contains("not one email address"));
        }
    }
    assert!(refusal(&app, Mail::new("line").with("text", "")).await.contains("no recipient"));
}

#[skep::test]
async fn the_largest_mail_fits_the_database_and_one_more_byte_is_refused() {
    let app = builder().start().await;
    let mail = |size| Mail::new("line").to("a@a.org").with("text", "").attach("a", vec![7; size]);
    assert!(refusal(&app, mail(10_000_001)).await.contains("the limit is 10000000"));
    mail(10_000_000).send(app.site()).await.unwrap();
    assert!(app.sent_mail().await[0].attachments == [("a".into(), vec![7; 10_000_000])]);
}

#[skep::test]
async fn a_test_app_reaches_no_server() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let url = format!("smtp://{}?ca_file=only-in-prod.pem", server.local_addr().unwrap());
    let app = builder().set("mail_url", url).set("mail_from", "Shop <s@a.org>").start().await;
    note("").send_now(app.site()).await.unwrap();
    assert!(can_send(app.site()));
    assert_eq!(app.sent_mail().await[0].from, "s@a.org");
    assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[skep::test]
async fn a_bad_setting_stops_start_up() {
    let no_sender = builder().set("mail_url", "smtp://localhost").try_start().await;
    assert!(no_sender.unwrap_err().contains("mail_from: is needed"));
    let unknown = builder().set("mail_url", "smtp://localhost?tls=no").try_start().await;
    assert!(unknown.unwrap_err().contains("mail_url: has an unknown"));
}

#[skep::test]
async fn an_app_without_views_starts() {
    let root = builder().start().await;
    let app = TestApp::builder(App::new().part(Jobs::new()).part(Mailer));
    let app = app.root(root.root().join("views")).set("session_provider", "memory").start().await;
    Mail::new("mail/test").to("ann@example.com").send(app.site()).await.unwrap();
    assert!(app.sent_mail().await[0].text.contains("This is a test"));
}

#[skep::test]
async fn the_test_client_can_open_a_link() {
    let app = builder().set("base_url", "https://example.com/shop").start().await;
    note("Go to https://example.com/shop/open?a=1&b=2.").send(app.site()).await.unwrap();
    let sent = app.sent_mail().await;
    assert_eq!(sent[0].link(), "https://example.com/shop/open?a=1&b=2");
    app.client().get(sent[0].link_path()).await.assert_contains("Opened");
}

#[skep::test]
async fn the_admin_page_shows_links_and_keeps_markup_as_text() {
    let app = builder().set("run_mode", "dev").start().await;
    let mail = note("<img src=x> http://localhost/a?b=1&c=2").subject("<img src=y>");
    mail.to(("<img src=z>", "b@a.org")).attach("<img>", "").send_now(app.site()).await.unwrap();
    let page = app.admin().get("/mail").await;
    page.assert_contains(r#"<a href="http://localhost/a?b=1&amp;c=2""#);
    assert!(!page.text().contains("<img"));
}

#[skep::test]
async fn the_admin_page_is_only_for_dev() {
    let app = builder().start().await;
    app.admin().get("/mail").await.assert_status(404);
}
