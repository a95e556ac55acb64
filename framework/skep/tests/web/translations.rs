use serde::Deserialize;
use skep::prelude::*;
use skep::testing::{Builder, TestApp, TestResponse};
use skep::{Embedded, Part};
use validator::Validate;

use crate::support::builder;

const POLISH: &str = r#"msgid ""
msgstr "Plural-Forms: nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);\n"

msgid "Open"
msgstr "Otwarte"

msgctxt "verb"
msgid "Open"
msgstr "Otwórz"

msgid "{count} file"
msgid_plural "{count} files"
msgstr[0] "jeden plik"
msgstr[1] "{count} pliki"
msgstr[2] "{count} plików"

msgid "{a} and {b}"
msgstr "{b} <i> {a}"

#, fuzzy
msgid "Guess"
msgstr "Zgadnij"

msgid "Hello, {name}"
msgstr "Witaj, {imie}"
"#;

#[derive(Deserialize, Validate)]
struct Named {
    #[validate(length(min = 5, max = 255))]
    name: String,
}

fn routes(r: &mut Router) {
    r.get("/", async || View::new("page.html"));
    r.get("/code", async || t!("{count} file", plural = "{count} files", count = 22));
    r.get("/plain", async || "the same in every language");
    r.get("/pl", async || Redirect::to("/").language("pl").notice("Open"));
    r.get("/fr", async || Redirect::to("/").language("fr"));
    r.post("/", async |form: Valid<Named>| form.name.clone()).without_xsrf();
}

fn site(page: &str) -> Builder {
    let app = App::new().routes(routes).locales(Embedded::default());
    let app = builder(app).file("views/page.html", page);
    app.file("conf/locales/pl.po", POLISH).file("conf/locales/zh_CN.po", "")
}

async fn get(app: &TestApp, path: &str, languages: &str) -> TestResponse {
    app.client().request(Method::GET, path).header("Accept-Language", languages).send().await
}

async fn shown(language: &str, page: &str) -> String {
    get(&site(page).start().await, "/", language).await.text().to_owned()
}

#[skep::test]
async fn the_context_and_the_count_pick_the_translation() {
    let page = "{{ 'Open' | t }} {{ 'Open' | t(context='verb') }}{% for n in [1, 3, 1012] %} \
                {{ '{count} file' | t(plural='{count} files', count=n) }}{% endfor %}";
    assert_eq!(shown("pl", page).await, "Otwarte Otwórz jeden plik 3 pliki 1,012 plików");
    assert_eq!(shown("en", page).await, "Open Open 1 file 3 files 1,012 files");
}

#[skep::test]
async fn a_missing_fuzzy_or_misfitting_entry_stays_english() {
    let page = "{{ 'New' | t }} {{ 'Guess' | t }} {{ 'Hello, {name}' | t(name='Ann') }}";
    assert_eq!(shown("pl", page).await, "New Guess Hello, Ann");
}

#[skep::test]
async fn only_an_argument_that_is_html_already_is_not_escaped() {
    let page = "{% set link %}<a>{% endset %}{{ '{a} and {b}' | t(a=link, b='<{a}>') }}|\
                {{ '{a} and {b}' | t(a='&', b='{a}') }}";
    assert_eq!(shown("pl", page).await, "&lt;{a}&gt; &lt;i&gt; <a>|{a} &lt;i&gt; &amp;");
}

#[skep::test]
async fn the_header_chooses_by_weight_and_nearness() {
    let app = site("{{ language() }}").start().await;
    for (header, tag) in [
        ("zh-Hans-CN", "zh-CN"),
        ("en;q=0.5, fr, pl-PL;q=0.8", "pl"),
        ("pl;q=0", "en"),
        (";,*", "en"),
    ] {
        let page = get(&app, "/", header).await;
        assert_eq!((page.text(), page.header("content-language")), (tag, Some(tag)));
        assert_eq!(page.headers("vary"), ["Cookie, Accept-Language"]);
    }
}

#[skep::test]
async fn only_an_answer_that_used_the_language_varies_by_it() {
    let app = site("").start().await;
    for (path, expected) in [("/plain", None), ("/code", Some("pl")), ("/missing", Some("pl"))] {
        let answer = get(&app, path, "pl").await;
        assert_eq!(answer.header("content-language"), expected, "{path}");
        assert_eq!(answer.header("vary").is_some(), expected.is_some());
    }
}

#[skep::test]
async fn one_site_gives_each_visitor_their_own_texts() {
    let app = site(r#"{{ "Open" | t }} {{ language() }}"#).start().await;
    for (language, expected) in [("pl", "Otwarte pl"), ("en", "Open en"), ("pl", "Otwarte pl")] {
        assert_eq!(get(&app, "/", language).await.text(), expected);
    }
}

#[skep::test]
async fn a_choice_is_kept_and_reaches_flashes_and_code() {
    let app = site("{% for flash in flashes() %}{{ flash.text }}{% endfor %}").start().await;
    let client = app.client();
    client.get("/pl").await;
    client.get("/fr").await.assert_status(400);
    assert_eq!(client.get("/").await.text(), "Otwarte");
    let code = client.request(Method::GET, "/code").header("Accept-Language", "en").send().await;
    assert_eq!(code.text(), "22 pliki");
}

#[skep::test]
async fn an_app_without_catalogues_offers_one_language() {
    let app =
        builder(App::new().routes(routes)).file("views/page.html", "{{ languages() | length }}");
    let page = get(&app.start().await, "/", "zh-CN").await;
    assert_eq!(
        (page.text(), page.header("content-language"), page.header("vary")),
        ("1", None, None)
    );
}

#[skep::test]
async fn the_frameworks_messages_follow_the_language() {
    let app = site("").set("language", "zh-CN").start().await;
    app.client().get("/gone").await.assert_contains("lang=\"zh-CN\"").assert_contains("未找到");
    let client = app.client();
    let post = client.request(Method::POST, "/").header("Accept", "application/json");
    let problem = post.form(&[("name", "Al")]).send().await.json();
    assert_eq!(problem["errors"]["name"][0], "请输入 5 到 255 个字符。");
    assert_eq!(problem["title"], "Unprocessable Entity");
}

#[skep::test]
async fn dates_follow_the_language() {
    let page = "{{ '2026-03-02' | date }} {{ '2026-03-02' | date(format='%A %b %%b') }}";
    assert_eq!(shown("zh", page).await, "2026年3月2日 星期一 3月 %b");
}

#[skep::test]
async fn a_broken_catalogue_stops_start_up_and_names_its_line() {
    let app = site("").file("conf/locales/de.po", "msgid \"a\"\nmsgstr \"b");
    let error = app.try_start().await.unwrap_err();
    assert!(error.contains("conf/locales/de.po:2: the closing quote"), "{error}");
}

#[skep::test]
async fn an_edited_catalogue_is_used_at_once_in_dev() {
    let app = site("{{ 'Open' | t }}").set("run_mode", "dev").start().await;
    get(&app, "/", "pl").await.assert_contains("Otwarte");
    std::fs::write(app.root().join("conf/locales/pl.po"), POLISH.replace("Otwarte", "Czynne"))
        .unwrap();
    get(&app, "/", "pl").await.assert_contains("Czynne");
}

#[skep::test]
async fn a_parts_catalogues_fill_gaps_and_offer_no_language() {
    struct Shop;
    impl Part for Shop {
        const NAME: &str = "shop";

        fn add_to(self, app: App) -> App {
            const TEXTS: &[u8] =
                b"msgid \"Open\"\nmsgstr \"No\"\nmsgid \"Cart\"\nmsgstr \"Koszyk\"";
            app.locales(Embedded::new(&[("pl.po", TEXTS), ("de.po", TEXTS)]))
        }
    }
    let page =
        "{{ 'Open' | t }} {{ 'Cart' | t }}{% for it in languages() %} {{ it.name }}{% endfor %}";
    let app = builder(App::new().routes(routes).part(Shop)).file("views/page.html", page);
    let app = app.file("conf/locales/pl.po", POLISH).start().await;
    assert_eq!(get(&app, "/", "de, pl").await.text(), "Otwarte Koszyk English Polski");
}
