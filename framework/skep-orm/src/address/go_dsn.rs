//! Reads the address of Go's MySQL driver: `user:password@tcp(host:3306)/name?charset=utf8`.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use url::{Url, form_urlencoded};

/// The same address as a `mysql://` URL; `None` if the text does not have this form.
pub(super) fn to_url(dsn: &str) -> Option<Url> {
    // A password may hold any character, so the parts are found from the right.
    let (login, place) = dsn.rmatch_indices('@').find_map(|(at, _)| {
        let place = &dsn[at + 1..];
        let fits = ["tcp(", "unix(", "tcp/", "/"].iter().any(|start| place.starts_with(start));
        fits.then_some((&dsn[..at], place))
    })?;
    let (server, rest) = place.split_once(")/").or_else(|| place.split_once('/'))?;
    let (name, settings) = rest.split_once('?').unwrap_or((rest, ""));
    let (user, password) = login.split_once(':').unwrap_or((login, ""));

    let address = server.strip_prefix("tcp(").unwrap_or_default();
    let host = if address.is_empty() || address.starts_with(':') { "127.0.0.1" } else { "" };
    let [user, password, name] =
        [user, password, name].map(|part| utf8_percent_encode(part, NON_ALPHANUMERIC));
    let mut url: Url = format!("mysql://{user}:{password}@{host}{address}/{name}").parse().ok()?;

    for (key, value) in form_urlencoded::parse(settings.as_bytes()) {
        match (&*key, &*value) {
            // The server converts to and from each column's own character set.
            ("charset" | "collation", value) if !value.starts_with("utf8") => {
                tracing::warn!("the database URL's `{key}` has no effect: text travels as utf8mb4")
            }
            ("charset", _) => {}
            _ => _ = url.query_pairs_mut().append_pair(&key, &value),
        }
    }
    if let Some(path) = server.strip_prefix("unix(") {
        url.query_pairs_mut().append_pair("socket", path);
    }
    Some(url)
}

#[cfg(test)]
mod tests {
    use percent_encoding::percent_decode_str;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_form_of_server_is_read() {
        for (server, expected) in [
            ("", "127.0.0.1/shop?tls=true"),
            ("tcp(db:3307)", "db:3307/shop?tls=true"),
            ("tcp(db)", "db/shop?tls=true"),
            ("tcp(:3308)", "127.0.0.1:3308/shop?tls=true"),
            ("tcp([::1]:3309)", "[::1]:3309/shop?tls=true"),
            ("unix(/run/my.sock)", "127.0.0.1/shop?tls=true&socket=%2Frun%2Fmy.sock"),
        ] {
            let url = to_url(&format!("root:@{server}/shop?charset=utf8&tls=true")).unwrap();
            assert_eq!(url.as_str(), format!("mysql://root@{expected}"));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_password_arrives_and_changes_no_other_part(password in "[a-z0-9%#@:/()?&=é]{0,12}") {
            to_url(&password);
            let url = to_url(&format!("ann:{password}@tcp(db:1)/shop")).unwrap();
            let sent = percent_decode_str(url.password().unwrap_or_default()).decode_utf8().unwrap();
            prop_assert_eq!((url.username(), &*sent, url.host_str(), url.path()), ("ann", &*password, Some("db"), "/shop"));
        }
    }
}
