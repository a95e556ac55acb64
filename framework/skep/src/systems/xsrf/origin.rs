//! Decides whether an `Origin` header names this site.

/// The origins of a site: its `base_url`, and the host that a request was sent to.
#[derive(Debug, Clone)]
pub(super) struct OwnOrigin {
    base: Option<Origin>,
}

#[derive(Debug, Clone, PartialEq)]
struct Origin {
    https: bool,
    /// In lower case, without the scheme's default port.
    authority: String,
}

impl OwnOrigin {
    pub(super) fn new(base_url: &str) -> Self {
        let without_path = base_url.split('/').take(3).collect::<Vec<_>>().join("/");
        Self { base: Origin::parse(&without_path) }
    }

    pub(super) fn accepts(&self, origin: &str, host: &str, https_only: bool) -> bool {
        let Some(origin) = Origin::parse(origin) else { return false };
        // A site that does not know of its TLS proxy sees https origins, so those always count.
        // An http page of an HTTPS site could have been written by anyone on the network.
        let scheme_fits = origin.https || !https_only || origin.is_loopback();
        self.base.as_ref() == Some(&origin)
            || (scheme_fits && origin == Origin::new(origin.https, host))
    }
}

impl Origin {
    fn new(https: bool, authority: &str) -> Self {
        let default_port = if https { ":443" } else { ":80" };
        let authority = authority.strip_suffix(default_port).unwrap_or(authority);
        Self { https, authority: authority.to_ascii_lowercase() }
    }

    fn parse(origin: &str) -> Option<Self> {
        let (scheme, authority) = origin.split_once("://")?;
        let https = scheme.eq_ignore_ascii_case("https");
        let valid = (https || scheme.eq_ignore_ascii_case("http")) && !authority.is_empty();
        valid.then(|| Self::new(https, authority))
    }

    fn is_loopback(&self) -> bool {
        ["localhost", "127.0.0.1", "[::1]"].iter().any(|name| {
            let port = self.authority.strip_prefix(name);
            port.is_some_and(|port| port.is_empty() || port.starts_with(':'))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_a_base_url_only_the_requests_host_is_own() {
        let own = OwnOrigin::new("");
        for (origin, host, accepted) in [
            ("http://localhost:8080", "localhost:8080", true),
            ("http://[::1]:8080", "[::1]:8080", true),
            ("https://shop.example", "Shop.Example", true),
            ("https://shop.example", "shop.example:443", true),
            ("http://shop.example", "shop.example:443", false),
            ("http://localhost:8081", "localhost:8080", false),
            ("http://localhost", "localhost:8080", false),
            ("http://shop.example.other.example", "shop.example", false),
            ("http://a.shop.example", "shop.example", false),
            ("http://shop.example@other.example", "shop.example", false),
            ("ftp://shop.example", "shop.example", false),
            ("null", "null", false),
            ("http://", "", false),
            ("", "", false),
        ] {
            assert_eq!(own.accepts(origin, host, false), accepted, "{origin} on {host}");
        }
    }

    #[test]
    fn an_https_site_accepts_its_base_url_and_no_plain_http_but_loopback() {
        let own = OwnOrigin::new("https://shop.example:443/store");
        for (origin, host, accepted) in [
            ("https://shop.example", "127.0.0.1:8080", true),
            ("https://www.shop.example", "www.shop.example", true),
            ("http://localhost:8080", "localhost:8080", true),
            ("http://localhost.example", "localhost.example", false),
            ("http://shop.example", "shop.example", false),
            ("https://shop.example:8443", "127.0.0.1:8080", false),
        ] {
            assert_eq!(own.accepts(origin, host, true), accepted, "{origin} on {host}");
        }
    }
}
