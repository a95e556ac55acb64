use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[derive(serde::Deserialize)]
#[expect(dead_code)]
struct Known {
    #[serde(default)]
    page_size: u32,
    hook: Option<String>,
    plain_name: Option<Secret>,
    shop: Option<Shop>,
}

#[derive(serde::Deserialize)]
#[expect(dead_code)]
struct Shop {
    seats: u8,
    #[serde(default)]
    is_open: bool,
}

fn load_files(files: &[(&str, &[u8])], env: &[(&str, &str)]) -> Result<Config, String> {
    let root = tempfile::tempdir().unwrap();
    std::fs::create_dir(root.path().join("conf")).unwrap();
    for (name, bytes) in files {
        std::fs::write(root.path().join("conf").join(name), bytes).unwrap();
    }
    let env = env.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    let sources = Sources { root: Some(root.path().into()), env, ..Sources::default() };
    Config::load(&sources, &[Declared::of::<Known>()]).map_err(|error| error.to_string())
}

fn load(text: impl AsRef<[u8]>) -> Result<Config, String> {
    load_files(&[("app.conf", text.as_ref())], &[("NAME", "Hive")])
}

fn shown(config: &Config) -> Vec<(String, serde_json::Value)> {
    config.entries().into_iter().map(|entry| (entry.key, entry.value)).collect()
}

#[test]
fn with_no_file_the_defaults_are_those_of_production() {
    let config = load_files(&[], &[]).unwrap();
    assert_eq!(
        (config.run_mode.as_str(), config.http_addr.as_str(), config.http_port),
        ("prod", "0.0.0.0", 8080)
    );
    assert!(config.auto_migrate && config.enable_xsrf);
    assert!(!load("sqlconn = root@tcp(db)/shop").unwrap().auto_migrate);
}

#[test]
fn each_source_wins_over_the_one_before() {
    let file: &[u8] = b"HTTPPort = 1\nrunmode = eu\n[eu]\nhttpport = 9\n[prod]\nhttpport = 8\n[EU]\nhttp_port = 2";
    let port = |env| load_files(&[("app.conf", file)], env).unwrap().http_port;
    assert_eq!(port(&[("APP_RUN_MODE", "dev")]), 1);
    assert_eq!(port(&[]), 2);
    assert_eq!(port(&[("PORT", "3")]), 3);
    assert_eq!(port(&[("APP_HTTPPORT", "4"), ("PORT", "3")]), 4);
}

#[test]
fn free_text_keeps_every_character() {
    for (written, meant) in [
        (r"C:\temp\d\", r"C:\temp\d\"),
        ("a#b ;c = $d $", "a#b ;c = $d $"),
        ("\"  quoted # \"", "  quoted # "),
        ("${NAME} and ${UNSET||a;b}${NAME||no}", "Hive and a;bHive"),
    ] {
        assert_eq!(
            load(format!("app_name = {written}\n  # indented\n\t; too")).unwrap().app_name,
            meant
        );
    }
}

#[test]
fn typed_values_drop_a_trailing_comment() {
    let text = "httpport = 81 # why\nenablegzip = Off ; why\nautorender = yes\nsession_gc_interval = 30m\nallowed_hosts = a.test; B.test";
    let config = load(text).unwrap();
    assert_eq!((config.http_port, config.enable_gzip, config.auto_render), (81, false, true));
    assert_eq!(config.session_gc_interval, Duration::from_secs(1800));
    assert_eq!(config.allowed_hosts, ["a.test", "b.test"]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = "app_name = 蜂巢\nrun_mode = dev\n[dev]\nhttp_port = 81\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(unit).collect()
    };
    let variants: [Vec<u8>; 6] = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        clean.trim_end().replace(" = ", "\t=  ").replace('\n', " \n  ").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        [b"# \xc5\xe4\xd6\xc3\n", clean.as_bytes()].concat(),
        [clean.trim_end().as_bytes(), b" ; caf\xe9"].concat(),
    ];
    let key_values = |config: Config| (config.app_name, config.run_mode, config.http_port);
    for variant in variants {
        assert_eq!(key_values(load(variant).unwrap()), ("蜂巢".into(), "dev".into(), 81));
    }
}

#[test]
fn a_mistake_names_its_file_line_and_key() {
    for (line, expected) in [
        (&b"httpport = 80a"[..], "httpport: expected"),
        (b"httpport = 70000", "httpport: expected"),
        (b"EnableAdmin = maybe", "EnableAdmin: expected"),
        (b"appname = caf\xe9", "appname: the value has bytes"),
        (b"appname = ${UNSET}", "UNSET"),
        (b"own_key = ${UNSET}", "own_key"),
        (b"just words", "key = value"),
        (b"include \"missing.conf\"", "missing.conf"),
        (b"include \"app.conf\"", "cycle"),
    ] {
        let error = load([b"# first\n", line].concat()).unwrap_err();
        assert!(error.contains("app.conf:2") && error.contains(expected), "{error}");
    }
}

#[test]
fn the_app_reads_its_own_keys_from_sections_and_includes() {
    #[derive(serde::Deserialize, Debug, PartialEq)]
    struct Own {
        page_size: u32,
        tags: Vec<String>,
        mail: Mail,
        absent: Option<bool>,
    }
    #[derive(serde::Deserialize, Debug, PartialEq)]
    struct Mail {
        host: String,
        tls: bool,
    }
    let main: &[u8] = b"PageSize = 5 # rows\ninclude \"mail.conf\"\ntags = a;b\nmail::tls = on";
    let config =
        load_files(&[("app.conf", main), ("mail.conf", b"[mail]\nhost = smtp#1")], &[]).unwrap();
    let mail = Mail { host: "smtp#1".into(), tls: true };
    assert_eq!(
        config.read::<Own>().unwrap(),
        Own { page_size: 5, tags: vec!["a".into(), "b".into()], mail, absent: None }
    );
    assert_eq!(config.get("mail::host"), Some("smtp#1"));
    let error = load("page_size = many").unwrap_err();
    assert!(error.contains("app.conf:1") && error.contains("page_size"), "{error}");
}

#[test]
fn near_misses_and_idle_beego_keys_get_a_warning() {
    let config =
        load("httpprot = 1\npage_sise = 2\nCopyRequestBody = true\nquite_my_own = 3").unwrap();
    let warnings = config.warnings();
    assert_eq!(warnings.len(), 3, "{warnings:?}");
    for (warning, expected) in warnings.iter().zip(["http_port", "page_size", "no effect"]) {
        assert!(warning.message.contains(expected), "{warning:?}");
    }
}

#[test]
fn a_time_zone_that_the_app_declares_gets_a_warning() {
    #[derive(serde::Deserialize)]
    #[expect(dead_code)]
    struct Own {
        timezone: String,
    }

    let root = tempfile::tempdir().unwrap();
    let env = [("APP_TIME_ZONE".into(), "Asia/Tokyo".into())].into_iter().collect();
    let sources = Sources { root: Some(root.path().into()), env, ..Sources::default() };
    let config = Config::load(&sources, &[Declared::of::<Own>()]).unwrap();
    assert!(config.warnings()[0].message.contains("stay in UTC"), "{:?}", config.warnings());
}

#[test]
fn secrets_are_masked_wherever_they_stand() {
    let text = "admin_password = hunter2\nsqlconn = root:hunter2@tcp(db)/shop\nstripe_api_key = hunter2\n\
                session_provider_config = redis://:hunter2@cache\nhook = https://ann:hunter2@hook.test/?token=hunter2\n\
                [mail]\npassword = hunter2";
    let config = load(text).unwrap();
    let all = format!("{:?} {config:?}", shown(&config));
    assert!(!all.contains("hunter2") && all.contains("hook.test"), "{all}");
}

#[test]
fn only_a_declared_key_shows_its_value() {
    let text =
        "mysqlpw = hunter2\nplain_name = hunter2\npage_size = 77\n[shop]\nseats = 88\npw = hunter2";
    let all = format!("{:?}", shown(&load(text).unwrap()));
    assert!(
        !all.contains("hunter2") && ["mysqlpw", "77", "88"].iter().all(|it| all.contains(it)),
        "{all}"
    );
}

#[test]
fn an_empty_value_is_unset() {
    let config =
        load("sqlconn =\nhttpport = \"\"\nrunmode = ${UNSET||}\nEnableGzip = # why\npage_size =")
            .unwrap();
    assert_eq!((config.database_url.expose(), config.auto_migrate), ("sqlite://data/app.db", true));
    assert_eq!(
        (config.http_port, config.run_mode.as_str(), config.enable_gzip),
        (8080, "prod", true)
    );
    assert_eq!(config.read::<Known>().unwrap().page_size, 0);
}

#[test]
fn an_empty_value_hides_no_earlier_one_unless_it_has_a_meaning() {
    let config = load("database_url = postgres://db/shop\nsqlconn =\nlog_dir = a\npage_size = 5\n[prod]\nlog_dir =\npage_size =").unwrap();
    assert_eq!((config.database_url.expose(), &config.log_dir), ("postgres://db/shop", &None));
    assert_eq!(config.read::<Known>().unwrap().page_size, 5);
}

#[test]
fn every_fault_is_reported_at_once() {
    let text = "httpport = x\njust words\nrunmode = ?\ninclude \"gone\"\npage_size = y\nother = ${UNSET}\nshop::seats = 999\nshop::is_open = z";
    let error = load(text).unwrap_err();
    assert_eq!(error.lines().count(), 8, "{error}");
    assert!((1..=8).all(|line| error.contains(&format!("app.conf:{line}:"))), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 128, ..Default::default() })]

    #[test]
    fn any_text_gives_settings_or_a_located_error(text in r#"(httpport|appname|include|[=\[\]"${}|#;:\\ \n1é]){0,24}"#) {
        if let Err(error) = load(&text) {
            prop_assert!(error.contains("app.conf:"), "{}", error);
        }
    }

    #[test]
    fn a_quoted_value_comes_back_unchanged(value in r"[a-z#;=\\ 蜂'{}|]{0,20}") {
        prop_assert_eq!(load(format!("app_name = \"{value}\"")).unwrap().app_name, value);
    }
}
