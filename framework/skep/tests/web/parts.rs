use std::time::Duration;

use serde::Deserialize;
use serde_json::json;
use skep::orm::{Engine, Migrations, sql};
use skep::prelude::*;
use skep::testing::{Builder, TestApp};
use skep::{AdminPage, Part};

use crate::support::{builder, tables};

struct Guestbook;

#[derive(Deserialize)]
struct Settings {
    guestbook_greeting: Option<String>,
}

impl Part for Guestbook {
    const NAME: &str = "guestbook";

    fn add_to(self, app: App) -> App {
        // The same version as the app's own migration.
        const UP: &[u8] = b"CREATE TABLE guestbook (body varchar(100) NOT NULL)";
        const DOWN: &[u8] = b"DROP TABLE guestbook";
        let migrations = Migrations::new(&[
            ("sqlite/1_entries.up.sql", UP),
            ("sqlite/1_entries.down.sql", DOWN),
            ("postgres/1_entries.up.sql", UP),
            ("postgres/1_entries.down.sql", DOWN),
            ("mysql/1_entries.up.sql", UP),
            ("mysql/1_entries.down.sql", DOWN),
        ]);
        let page = AdminPage::new(
            "guestbook",
            "Guest book",
            "guestbook/admin.html",
            async |site: Site, _| entries(site.db()).await,
        )
        .action("add", async |site: Site, form: Params| {
            add(site.db(), form.get("text").unwrap()).await
        });
        app.settings::<Settings>()
            .migrations(migrations)
            .views(skep::embed!("tests/web/guestbook/views"))
            .routes(|r| _ = r.get("/guestbook", index).name("guestbook"))
            .task(Task::every("greet", Duration::from_secs(3600), async |site: Site| {
                Ok(add(site.db(), "hello").await?)
            }))
            .health_check("guestbook", async |_| Err("it is full".into()))
            .admin_page(page)
    }
}

async fn index(db: Db, settings: Service<Settings>) -> Result<View> {
    let mut all = Vec::from_iter(settings.guestbook_greeting.clone());
    all.extend(entries(&db).await?);
    Ok(View::new("guestbook/index.html").with("entries", all))
}

async fn entries(db: &Db) -> Result<Vec<String>> {
    let rows: Vec<(String,)> = sql("SELECT body FROM guestbook").fetch_all(db).await?;
    Ok(rows.into_iter().map(|(text,)| text).collect())
}

async fn add(db: &Db, text: &str) -> Result<()> {
    sql("INSERT INTO guestbook (body) VALUES (?)").bind(text).execute(db).await?;
    Ok(())
}

fn app() -> Builder {
    builder(App::new().migrations(tables()).part(Guestbook))
}

async fn versions(app: &TestApp, table: &str) -> Vec<(i64, String)> {
    sql(format!("SELECT version, description FROM {table}")).fetch_all(app.db()).await.unwrap()
}

async fn keeps_its_history_apart(engine: Engine) {
    let app = app().engine(engine).start().await;
    assert_eq!(versions(&app, "_sqlx_migrations").await, [(1, "tables".into())]);
    assert_eq!(versions(&app, "_skep_history_guestbook").await, [(1, "entries".into())]);
}

#[skep::test]
async fn a_part_keeps_its_history_apart_on_sqlite() {
    keeps_its_history_apart(Engine::Sqlite).await;
}

#[skep::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn a_part_keeps_its_history_apart_on_postgres() {
    keeps_its_history_apart(Engine::Postgres).await;
}

#[skep::test]
#[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
async fn a_part_keeps_its_history_apart_on_mysql() {
    keeps_its_history_apart(Engine::Mysql).await;
}

#[skep::test]
async fn resetting_the_app_keeps_the_rows_of_a_part() {
    let app = app().start().await;
    add(app.db(), "kept").await.unwrap();
    tables().reset(app.db()).await.unwrap();
    assert_eq!(entries(app.db()).await.unwrap(), ["kept"]);
}

#[skep::test]
async fn a_part_cannot_drop_a_column_that_the_app_added() {
    const CREATE: &[u8] = b"CREATE TABLE notes (body text)";
    const REBUILD: &[u8] = b"CREATE TABLE new (body text); INSERT INTO new SELECT body FROM notes;
        DROP TABLE notes; ALTER TABLE new RENAME TO notes";
    const FILES: &[(&str, &[u8])] = &[
        ("sqlite/1_create.up.sql", CREATE),
        ("sqlite/1_create.down.sql", b""),
        ("sqlite/2_rebuild.up.sql", REBUILD),
        ("sqlite/2_rebuild.down.sql", b""),
    ];
    let app = app().engine(Engine::Sqlite).start().await;
    Migrations::new(&FILES[..2]).of_part("notes").up(app.db()).await.unwrap();
    sql("ALTER TABLE notes ADD author text").execute(app.db()).await.unwrap();
    let error = Migrations::new(FILES).of_part("notes").up(app.db()).await.unwrap_err();
    assert!(error.to_string().contains("author"), "{error}");
    sql("INSERT INTO notes (author) VALUES ('ann')").execute(app.db()).await.unwrap();
}

#[skep::test]
async fn a_part_answers_with_its_own_view_and_setting() {
    let app = app().set("guestbook_greeting", "<Hi>").start().await;
    assert_eq!(app.client().get("/guestbook").await.text(), "<p>&lt;Hi&gt;</p>\n");
}

#[skep::test]
async fn a_view_of_the_app_replaces_that_of_a_part() {
    for mode in ["dev", "prod"] {
        let app = app().set("run_mode", mode).file("views/guestbook/index.html", "Ours");
        assert_eq!(app.start().await.client().get("/guestbook").await.text(), "Ours", "{mode}");
    }
}

#[skep::test]
async fn the_task_of_a_part_runs() {
    let app = app().start().await;
    app.run_task("greet").await.unwrap();
    assert_eq!(entries(app.db()).await.unwrap(), ["hello"]);
}

#[skep::test]
async fn the_health_check_of_a_part_counts() {
    let app = app().start().await;
    app.admin().get("/healthcheck").await.assert_status(503).assert_contains("it is full");
}

#[skep::test]
async fn an_admin_page_is_in_the_navigation_and_shows_its_view() {
    let app = app().start().await;
    app.admin().get("/task").await.assert_contains(r#"<a href="/guestbook">Guest book</a>"#);
    app.admin().get("/guestbook").await.assert_contains(r#"<p class="card">0 entries</p>"#);
}

#[skep::test]
async fn an_admin_action_gets_the_values_of_its_form() {
    let app = app().start().await;
    let admin = app.admin();
    let sent = admin.request(Method::POST, "/guestbook/add").form(&[("text", "a & é")]);
    sent.send().await.assert_status(204);
    assert_eq!(admin.get("/guestbook?format=json").await.json(), json!(["a & é"]));
}

#[skep::test]
async fn an_admin_action_from_another_site_does_nothing() {
    let app = app().start().await;
    let admin = app.admin();
    let sent = admin.request(Method::POST, "/guestbook/add").form(&[("text", "x")]);
    sent.header("origin", "https://other.test").send().await.assert_status(403);
    assert!(entries(app.db()).await.unwrap().is_empty());
}

#[skep::test]
async fn an_admin_action_that_panics_is_a_500() {
    let app = app().start().await;
    let answer = app.admin().request(Method::POST, "/guestbook/add").send().await;
    answer.assert_status(500).assert_contains("panic");
}

#[skep::test]
async fn a_view_is_rendered_with_absolute_urls_and_no_request() {
    let app = app().set("base_url", "https://example.test/shop").start().await;
    let text = app.site().render(View::new("guestbook/digest.txt")).unwrap();
    assert_eq!(text, "https://example.test/shop/guestbook?page=2 /shop/guestbook\n");
}

#[skep::test]
async fn an_absolute_url_needs_base_url_outside_dev() {
    let app = app().set("run_mode", "prod").start().await;
    let error = app.site().absolute_url_for("guestbook", &[]).unwrap_err();
    assert!(format!("{error:?}").contains("needs base_url"), "{error:?}");
}

#[skep::test]
async fn a_helper_that_needs_a_request_says_so() {
    let app = app().file("views/form.html", "{{ xsrf_field() }}").start().await;
    let error = app.site().render(View::new("form.html")).unwrap_err();
    assert!(format!("{error:?}").contains("only while a request is answered"), "{error:?}");
}

#[skep::test]
async fn a_mistake_in_a_part_stops_start_up() {
    struct Odd;
    impl Part for Odd {
        const NAME: &str = "Odd; name";

        fn add_to(self, app: App) -> App {
            app.version("2").admin_page(AdminPage::new("qps", "", "", async |_, _| Ok(())))
        }
    }
    let app = App::new().part(Odd).part(Guestbook).part(Guestbook);
    let error = builder(app).try_start().await.unwrap_err();
    for mistake in ["`Odd; name` needs a name", "calls `version`", "`qps` exists", "added twice"] {
        assert!(error.contains(mistake), "{mistake}: {error}");
    }
}
