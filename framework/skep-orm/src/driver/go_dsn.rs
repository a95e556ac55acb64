//! Reads the address of Go's MySQL driver: `user:password@tcp(host:3306)/name?charset=utf8`.

use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};

/// `None` if the text does not have this form.
pub(super) fn parse(dsn: &str) -> Option<MySqlConnectOptions> {
    // A password may hold any character, so the parts are found from the right.
    let (login, place) = dsn.rmatch_indices('@').find_map(|(at, _)| {
        let place = &dsn[at + 1..];
        let fits = ["tcp(", "unix(", "tcp/", "/"].iter().any(|start| place.starts_with(start));
        fits.then_some((&dsn[..at], place))
    })?;
    let (server, rest) = place.split_once(")/").or_else(|| place.split_once('/'))?;
    let (name, settings) = rest.split_once('?').unwrap_or((rest, ""));

    let mut options = MySqlConnectOptions::new().host("127.0.0.1").database(name);
    options = match login.split_once(':') {
        Some((user, password)) if !password.is_empty() => options.username(user).password(password),
        _ => options.username(login.trim_end_matches(':')),
    };
    if let Some(path) = server.strip_prefix("unix(") {
        options = options.socket(path);
    } else if let Some(address) = server.strip_prefix("tcp(").filter(|address| !address.is_empty())
    {
        let split = address.rsplit_once(':').filter(|_| !address.ends_with(']'));
        let (host, port) = split.unwrap_or((address, "3306"));
        let host = if host.is_empty() { "127.0.0.1" } else { host.trim_matches(['[', ']']) };
        options = options.host(host).port(port.parse().ok()?);
    }
    // `charset` is left out on purpose: `utf8` would lose emoji.
    Some(match settings.split('&').find_map(|setting| setting.strip_prefix("tls=")) {
        Some("false") => options.ssl_mode(MySqlSslMode::Disabled),
        Some("skip-verify") => options.ssl_mode(MySqlSslMode::Required),
        Some("preferred") | None => options,
        Some(_) => options.ssl_mode(MySqlSslMode::VerifyIdentity),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_form_of_server_is_read() {
        for (server, host, port) in [
            ("", "127.0.0.1", 3306),
            ("tcp(db:3307)", "db", 3307),
            ("tcp(db)", "db", 3306),
            ("tcp(:3308)", "127.0.0.1", 3308),
            ("tcp([::1]:3309)", "::1", 3309),
        ] {
            let options =
                parse(&format!("root:@{server}/shop?charset=utf8&loc=Asia/Shanghai")).unwrap();
            assert_eq!((options.get_host(), options.get_port()), (host, port));
            assert_eq!((options.get_database(), options.get_charset()), (Some("shop"), "utf8mb4"));
        }
        let options = parse("root@unix(/run/mysqld.sock)/shop").unwrap();
        assert_eq!(options.get_socket().unwrap().to_str(), Some("/run/mysqld.sock"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_password_changes_the_other_parts(password in "[a-z@:/()?&=é]{0,12}") {
            parse(&password);
            let options = parse(&format!("ann:{password}@tcp(db:1)/shop")).unwrap();
            let parts = (options.get_username(), options.get_host(), options.get_database());
            prop_assert_eq!(parts, ("ann", "db", Some("shop")));
        }
    }
}
