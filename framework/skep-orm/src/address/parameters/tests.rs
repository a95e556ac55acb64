use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn parsed(engine: Engine, query: &str) -> Result<(String, Setup)> {
    let url = format!("{}://ann:hunter2@db/shop?{query}", engine.name()).parse().unwrap();
    read(engine, url).map(|(url, setup)| (url.split_once('?').unwrap().1.to_owned(), setup))
}

#[test]
fn every_spelling_of_tls_gives_its_mode() {
    for (query, expected) in [
        ("tls=true", "verify_identity"),
        ("tls=custom", "verify_identity"),
        ("tls=skip-verify", "required"),
        ("tls=preferred", "preferred"),
        ("tls=false", "disabled"),
        ("useSSL=true&requireSSL=true", "required"),
        ("useSSL=true&verifyServerCertificate=true", "verify_ca"),
        ("useSSL=false&allowPublicKeyRetrieval=true", "disabled"),
        ("sslMode=VERIFY_IDENTITY", "verify_identity"),
        ("ssl-mode=REQUIRED", "required"),
        ("ssl_mode=require", "required"),
        ("sslaccept=strict", "verify_identity"),
        ("sslaccept=accept_invalid_certs", "required"),
        (r#"ssl={"rejectUnauthorized":true}"#, "verify_identity"),
        ("sslcert=ca.pem", "verify_ca&ssl-ca=ca.pem"),
        ("sslcert=me.pem&sslkey=me.key&tls=1", "verify_identity&ssl-cert=me.pem&ssl-key=me.key"),
    ] {
        assert_eq!(parsed(Engine::Mysql, query).unwrap().0, format!("ssl-mode={expected}"));
    }
    for (query, expected) in [
        ("ssl=true", "verify-full"),
        ("ssl=true&sslmode=require", "require"),
        ("ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory", "require"),
        ("sslmode=no-verify", "require"),
        ("sslmode=require&sslrootcert=ca.pem", "verify-ca&ssl-ca=ca.pem"),
        ("sslrootcert=system", "verify-full"),
    ] {
        assert_eq!(parsed(Engine::Postgres, query).unwrap().0, format!("ssl-mode={expected}"));
    }
}

#[test]
fn every_spelling_of_a_schema_gives_the_search_path() {
    for (query, expected) in [
        ("search_path=Shop,%20public", &["shop", "public"][..]),
        ("currentSchema=shop", &["shop"]),
        ("schema=Shop", &["Shop"]),
        ("options=-c%20search_path%3D%22Shop%22", &["Shop"]),
        ("options=-csearch_path=shop", &["shop"]),
        ("options=--search-path=shop", &["shop"]),
        ("options[search_path]=shop,%20public", &["shop", "public"]),
    ] {
        assert_eq!(parsed(Engine::Postgres, query).unwrap().1.schemas, expected, "{query}");
    }
}

#[test]
fn every_spelling_of_a_zone_gives_that_zone() {
    for (query, expected) in [
        ("loc=Asia%2FShanghai&parseTime=true", Some("Asia/Shanghai")),
        ("serverTimezone=GMT%2B8", Some("+08:00")),
        ("timezone=+05:30", Some("+05:30")),
        ("time_zone=%27-03:00%27", Some("-03:00")),
        ("loc=Asia/Shanghai&time_zone='%2B08:00'", Some("Asia/Shanghai")),
        ("connectionTimeZone=UTC", None),
        ("timezone=Z", None),
    ] {
        let zone = parsed(Engine::Mysql, query).unwrap().1.zone;
        assert_eq!(zone.map(|zone| zone.to_string()).as_deref(), expected, "{query}");
    }
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    for (engine, query, expected) in [
        (Engine::Mysql, "sslidentity=client.p12&sslpassword=hunter2", "`sslidentity`"),
        (Engine::Mysql, "trustCertificateKeyStoreUrl=file:ca.jks", "`trustCertificateKeyStoreUrl`"),
        (Engine::Mysql, "ssl=Amazon RDS", "`ssl`"),
        (Engine::Mysql, "tls=true&sslmode=disabled", "both on and off"),
        (Engine::Mysql, "sessionVariables=time_zone='%2B08:00'", "`sessionVariables`"),
        (Engine::Mysql, "schema=other", "`schema`"),
        (Engine::Mysql, "loc=Mars/Olympus", "`loc`"),
        (Engine::Mysql, "loc=UTC&timezone=%2B08:00", "different zone"),
        (Engine::Postgres, "sslmod=require", "`sslmod`"),
        (Engine::Postgres, "channel_binding=require", "verify-full"),
        (Engine::Postgres, "TimeZone=%2B08:00", "`TimeZone`"),
        (Engine::Postgres, "schema=a&search_path=b", "different schema"),
    ] {
        let error = parsed(engine, query).unwrap_err().to_string();
        assert!(error.contains(expected) && !error.contains("hunter2"), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_other_parameter_takes_tls_away(
        others in "(&(ssl|tls|sslmode|useSSL|loc|options|options\\[é|x)=(false|prefer|-c|é|%20|%5C|GMT|%2B){0,3}){0,3}"
    ) {
        if let Ok((query, _)) = parsed(Engine::Postgres, &format!("tls=true{others}")) {
            prop_assert!(query.contains("ssl-mode=verify-full"), "{}", query);
        }
    }
}
