//! Reads `s3://KEY:SECRET@BUCKET/PREFIX?region=…`. No error repeats a part that could be a secret.

use std::collections::HashMap;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use rusty_s3::{Bucket, Credentials, UrlStyle};
use url::Url;

const OPTIONS: [&str; 4] = ["region", "endpoint", "style", "timeout"];

pub(crate) struct Address {
    pub(crate) bucket: Bucket,
    /// Empty, or with a slash at its end.
    pub(crate) prefix: String,
    pub(crate) credentials: Credentials,
    /// How long the server may be silent.
    pub(crate) timeout: Duration,
}

impl Address {
    /// `text` is what follows `s3://`.
    pub(crate) fn parse(text: &str, env: impl Fn(&str) -> Option<String>) -> Result<Self, String> {
        let env = |name: &str| env(name).filter(|value| !value.is_empty());
        // Not a URL parser, because secrets are pasted with their slashes.
        let (login, rest) = text.rsplit_once('@').unwrap_or(("", text));
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (name, prefix) = place.split_once('/').unwrap_or((place, ""));
        if !is_name(name) {
            return Err("needs a bucket's name after s3://, of letters, digits and `.-_`".into());
        }
        if !prefix.split_terminator('/').all(is_name) {
            return Err("has a prefix that is not made of letters, digits and `.-_/`".into());
        }
        let mut options = options(query)?;
        let own_endpoint = options.remove("endpoint");
        let region = (options.remove("region"))
            .or_else(|| env("AWS_REGION").or_else(|| env("AWS_DEFAULT_REGION")))
            .or_else(|| own_endpoint.as_ref().map(|_| "us-east-1".into()))
            .filter(|region| is_name(region))
            .ok_or("needs a region; add one such as ?region=eu-west-1")?;
        let style = match options.remove("style").as_deref() {
            Some("path") => UrlStyle::Path,
            Some("host") => UrlStyle::VirtualHost,
            Some(_) => return Err("has a style that is neither `path` nor `host`".into()),
            // Amazon's certificate does not cover a host with more dots.
            None if own_endpoint.is_some() || name.contains('.') => UrlStyle::Path,
            None => UrlStyle::VirtualHost,
        };
        let seconds = options.remove("timeout").map_or(Some(30), |text| text.parse().ok());
        let seconds = seconds.filter(|seconds| (1..=3600).contains(seconds));
        let endpoint = own_endpoint.unwrap_or_else(|| format!("https://s3.{region}.amazonaws.com"));
        let bucket = (Url::parse(&endpoint).ok())
            .filter(|url| url.path() == "/" && url.query().is_none() && url.username().is_empty())
            .and_then(|url| Bucket::new(url, style, name.to_owned(), region).ok())
            .ok_or("has an endpoint that cannot be used; write it as https://host or https://host:port")?;
        Ok(Self {
            bucket,
            prefix: prefix.split_terminator('/').flat_map(|part| [part, "/"]).collect(),
            credentials: credentials(login, env)?,
            timeout: Duration::from_secs(seconds.ok_or("needs a timeout of 1 to 3600 seconds")?),
        })
    }
}

fn options(query: &str) -> Result<HashMap<&str, String>, String> {
    let mut options = HashMap::new();
    for pair in query.split_terminator('&') {
        let known = pair.split_once('=').filter(|(name, _)| OPTIONS.contains(name));
        let unknown = || format!("has an option that is not one of {}", OPTIONS.join(", "));
        let (name, value) = known.ok_or_else(unknown)?;
        if options.insert(name, decode(value)).is_some() {
            return Err(format!("has the option {name} twice"));
        }
    }
    Ok(options)
}

fn credentials(
    login: &str,
    env: impl Fn(&str) -> Option<String>,
) -> Result<Credentials, &'static str> {
    if !login.is_empty() {
        let pair =
            login.split_once(':').filter(|(key, secret)| !key.is_empty() && !secret.is_empty());
        let (key, secret) = pair.ok_or("needs KEY:SECRET before its @")?;
        return Ok(Credentials::new(decode(key), decode(secret)));
    }
    match (env("AWS_ACCESS_KEY_ID"), env("AWS_SECRET_ACCESS_KEY"), env("AWS_SESSION_TOKEN")) {
        (Some(key), Some(secret), Some(token)) => {
            Ok(Credentials::new_with_token(key, secret, token))
        }
        (Some(key), Some(secret), None) => Ok(Credentials::new(key, secret)),
        _ => Err(
            "has no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or write s3://KEY:SECRET@BUCKET",
        ),
    }
}

fn is_name(text: &str) -> bool {
    !text.trim_matches('.').is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_environment_gives_what_the_url_lacks() {
        let address = Address::parse("shop/a/b/", |name| Some(name.to_lowercase())).unwrap();
        assert_eq!(address.bucket.base_url().as_str(), "https://shop.s3.aws_region.amazonaws.com/");
        assert_eq!((address.prefix.as_str(), address.timeout.as_secs()), ("a/b/", 30));
        assert_eq!(address.credentials.token(), Some("aws_session_token"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_secret_is_taken_as_pasted(secret in "[a/+=?:@#&]{1,9}") {
            let address = Address::parse(&format!("k:{secret}@shop?region=r"), |_| None).unwrap();
            prop_assert_eq!(address.credentials.secret(), secret);
        }

        #[test]
        fn no_error_repeats_a_secret(text in "(hush|[:@/?&=é%]|shop|region=|endpoint=|style=){0,9}") {
            prop_assert!(!Address::parse(&text, |_| None).err().unwrap_or_default().contains("hush"));
        }
    }
}
