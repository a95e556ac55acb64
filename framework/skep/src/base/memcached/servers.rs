//! The list of servers, and which of them holds a key.

use std::net::Ipv6Addr;
use std::num::NonZeroU16;

use serde::Deserialize;

use super::server::Server;

const DEFAULT_ADDRESS: &str = "127.0.0.1:11211";

/// The config of beego's cache.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Json {
    conn: String,
}

/// At least one address, from `host:port` items between commas or semicolons.
pub(super) fn parse(setting: &str) -> Option<Vec<String>> {
    let list = match setting.trim() {
        "" => DEFAULT_ADDRESS.to_owned(),
        json if json.starts_with('{') => serde_json::from_str::<Json>(json).ok()?.conn,
        list => list.to_owned(),
    };
    let items = list.split([',', ';']).map(str::trim).filter(|item| !item.is_empty());
    items.map(address).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
}

fn address(item: &str) -> Option<String> {
    let (host, port) = item.rsplit_once(':')?;
    let port: NonZeroU16 = port.parse().ok()?;
    if let Some(inside) = host.strip_prefix('[') {
        return Some(format!("[{}]:{port}", inside.strip_suffix(']')?.parse::<Ipv6Addr>().ok()?));
    }
    let is_name = host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
    (is_name && !host.is_empty()).then(|| format!("{}:{port}", host.to_ascii_lowercase()))
}

/// Rendezvous hashing: the list's order does not matter, and a new server takes only its share.
/// Stored data depends on this staying as it is.
pub(super) fn choose<'a>(servers: &'a [Server], key: &str) -> &'a Server {
    let score = |server: &&Server| super::hash(&server.address, key).as_ref().to_vec();
    servers.iter().max_by_key(score).expect("the list of servers is never empty")
}
