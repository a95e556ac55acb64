//! What counts as an address, and what may stand in a header beside it.

use std::fmt;

use serde::{Deserialize, Serialize};

const MAX_ADDRESS: usize = 254;
const MAX_LOCAL_PART: usize = 64;
const MAX_NAME: usize = 255;

/// One address, with or without a name: `"ann@example.com"` or `("Ann", "ann@example.com")`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Mailbox {
    pub(crate) name: String,
    pub(crate) address: String,
}

impl From<&str> for Mailbox {
    fn from(address: &str) -> Self {
        ("", address).into()
    }
}

impl From<&String> for Mailbox {
    fn from(address: &String) -> Self {
        ("", address).into()
    }
}

impl From<String> for Mailbox {
    fn from(address: String) -> Self {
        ("", address).into()
    }
}

impl<N: AsRef<str>, A: AsRef<str>> From<(N, A)> for Mailbox {
    fn from((name, address): (N, A)) -> Self {
        Self { name: one_line(name.as_ref()), address: address.as_ref().to_owned() }
    }
}

impl fmt::Display for Mailbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name.as_str() {
            "" => f.write_str(&self.address),
            name => write!(f, "{name} <{}>", self.address),
        }
    }
}

impl Mailbox {
    /// Reads `Name <address>` or a bare address, as an operator writes `mail_from`.
    pub(crate) fn parse_sender(text: &str) -> Result<Self, String> {
        let named = text.strip_suffix('>').and_then(|text| text.rsplit_once('<'));
        let (name, address) = named.map_or(("", text), |(name, address)| (name.trim(), address));
        let sender = match name.strip_prefix('"').and_then(|name| name.strip_suffix('"')) {
            Some(quoted) => Self::from((quoted.replace("\\\"", "\""), address)),
            None if name.contains(['<', '>', '@']) => Self::from(text),
            None => Self::from((name, address)),
        };
        sender.ascii()?;
        Ok(sender)
    }

    /// The address as it travels, with an international domain in its `xn--` form.
    pub(crate) fn ascii(&self) -> Result<String, String> {
        if self.name.len() > MAX_NAME {
            return Err(format!("the name beside an address is longer than {MAX_NAME} bytes"));
        }
        to_ascii(&self.address).ok_or_else(|| self.refusal())
    }

    pub(crate) fn check_recipient(&self) -> Result<(), String> {
        self.ascii()?;
        if is_address(&self.address) { Ok(()) } else { Err(self.refusal()) }
    }

    fn refusal(&self) -> String {
        let start: String = self.address.chars().take(80).collect();
        format!("{start:?} is not one email address, such as ann@example.com")
    }
}

/// Whether [`Mail::to`](crate::Mail::to) takes this text: one address of at most 254 bytes, with
/// nothing around it. The domain needs a dot and may be in any script. The rest must be ASCII.
///
/// ```
/// assert!(skep_mail::is_address("ann+shop@bücher.example"));
/// assert!(!skep_mail::is_address("ann@example.com, bob@example.com"));
/// ```
pub fn is_address(text: &str) -> bool {
    // A name without a dot is a typing mistake, or a machine on the mail server's own network.
    to_ascii(text).is_some_and(|ascii| domain(&ascii).contains('.'))
}

pub(crate) fn domain(address: &str) -> &str {
    address.rsplit('@').next().unwrap_or_default()
}

fn to_ascii(text: &str) -> Option<String> {
    let (local, domain) = text.split_once('@').filter(|_| text.len() <= MAX_ADDRESS)?;
    let is_atom = |atom: &str| {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c);
        !atom.is_empty() && atom.chars().all(is_plain)
    };
    if local.len() > MAX_LOCAL_PART || !local.split('.').all(is_atom) || looks_encoded(local) {
        return None;
    }
    let domain = idna::domain_to_ascii_strict(domain).ok()?;
    let is_numeric = domain.rsplit('.').next()?.bytes().all(|byte| byte.is_ascii_digit());
    Some(format!("{local}@{domain}")).filter(|ascii| !is_numeric && ascii.len() <= MAX_ADDRESS)
}

/// Whether a mail program might decode part of this text as `=?utf-8?q?…?=`.
pub(crate) fn looks_encoded(text: &str) -> bool {
    text.contains("=?")
}

/// The text with one space in place of each run of line breaks and other control characters.
pub(crate) fn one_line(text: &str) -> String {
    let pieces = text.split(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'));
    pieces.filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join(" ").trim().to_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn ordinary_and_international_addresses_are_taken() {
        assert!(is_address("o'neil+a.b@mail.example.co.uk"));
        assert_eq!(to_ascii("Ann@Bücher.example").unwrap(), "Ann@xn--bcher-kva.example");
    }

    #[test]
    fn anything_but_one_bare_address_is_refused() {
        let wrong = "|ann|@a.org|ann@|ann@localhost|ann@a.org.|ann@a..org|ann@-a.org|.ann@a.org|\
            ann@a.org |ann@a.org\n|<ann@a.org>|Ann <ann@a.org>|ann@a.org,bob@a.org|a@b@a.org|\
            \"a b\"@a.org|ann@[127.0.0.1]|ann@127.0.0.1|änn@a.org|=?utf-8?q?b=40c?=@a.org|\
            ann@a.org\u{2028}|ann@a\u{ff0c}b.org|ann@a\u{ff20}b.org";
        for text in wrong.split('|') {
            assert!(!is_address(text), "{text:?}");
        }
    }

    #[test]
    fn an_address_has_at_most_254_bytes() {
        let of = |last| format!("{}@{1}.{1}.{2}", "a".repeat(64), "b".repeat(63), "c".repeat(last));
        assert_eq!(of(61).len(), 254);
        assert!(is_address(&of(61)) && !is_address(&of(62)));
    }

    #[test]
    fn a_sender_is_one_address_with_or_without_a_name() {
        let read = |text| Mailbox::parse_sender(text).map(|sender| sender.to_string());
        assert_eq!(read("shop@localhost").unwrap(), "shop@localhost");
        assert_eq!(read("\"Bees, Inc.\" <a@a.org>").unwrap(), "Bees, Inc. <a@a.org>");
        for wrong in ["Shop", "Shop a@a.org", "A <a@a.org>, B <b@a.org>", "a@a.org, <b@a.org>"] {
            assert!(read(wrong).is_err(), "{wrong}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

        #[test]
        fn an_accepted_address_has_no_separator(
            text in r#"[ab]{1,2}[\x00-\x7f]?@[aü]{1,2}[\x00-\xa0\u{2028}\u{ff00}-\u{ff20}]?\.org"#
        ) {
            if let Some(ascii) = to_ascii(&text) {
                prop_assert!(ascii.bytes().all(|b| b.is_ascii_graphic() && !b"<>,;:\"()\\".contains(&b)));
                prop_assert_eq!(ascii.matches('@').count(), 1);
            }
        }
    }
}
