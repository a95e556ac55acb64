//! A value with its exact expiry, since memcached counts whole seconds and does not tell them.

/// memcached reads a longer lifetime as a Unix time.
const LONGEST_RELATIVE: i64 = 30 * 24 * 3600;

/// Unix milliseconds.
pub(crate) fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

/// Stored as the expiry, a space and the data.
pub(crate) struct Item {
    pub(crate) data: Vec<u8>,
    /// In Unix milliseconds.
    pub(crate) expires_at: i64,
}

impl Item {
    /// `None` if it has expired, or is no item.
    pub(super) fn decode(bytes: &[u8], now: i64) -> Option<Self> {
        let space = bytes.iter().position(|&byte| byte == b' ')?;
        let expires_at = str::from_utf8(&bytes[..space]).ok()?.parse().ok()?;
        (expires_at > now).then(|| Self { data: bytes[space + 1..].to_vec(), expires_at })
    }

    /// The command that stores it.
    pub(super) fn request(&self, verb: &str, key: &str, version: Option<u64>) -> Vec<u8> {
        let prefix = format!("{} ", self.expires_at);
        let (lifetime, size) = (lifetime(self.expires_at, now()), prefix.len() + self.data.len());
        let version = version.map(|version| format!(" {version}")).unwrap_or_default();
        let head = format!("{verb} {key} 0 {lifetime} {size}{version}\r\n{prefix}");
        [head.as_bytes(), &self.data, b"\r\n"].concat()
    }
}

/// When memcached may forget an item: never early, though its clock moves once a second.
pub(super) fn lifetime(expires_at: i64, now: i64) -> i64 {
    let seconds = expires_at.saturating_sub(now).max(0) / 1000 + 3;
    if seconds <= LONGEST_RELATIVE {
        return seconds;
    }
    // Its dates end in 2038, and zero means never.
    i32::try_from(now / 1000 + seconds).map_or(0, i64::from)
}
