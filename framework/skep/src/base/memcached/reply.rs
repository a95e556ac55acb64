//! Reads memcached's replies.

const MAX_LINE_BYTES: usize = 1024;
/// More than Skep ever stores.
const MAX_VALUE_BYTES: usize = 2 * 1024 * 1024;
const VALUE_END: &[u8] = b"\r\nEND\r\n";

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Reply {
    /// The bytes, and their version for `cas`.
    Value(Vec<u8>, u64),
    Miss,
    /// Stored or deleted.
    Done,
    /// The key was not in the state that the command asked for.
    NotDone,
    TooLarge,
}

/// The one reply that `bytes` holds, or `None` if more must come.
pub(super) fn parse(bytes: &[u8]) -> Result<Option<Reply>, String> {
    let start = &bytes[..bytes.len().min(MAX_LINE_BYTES)];
    let Some(end) = start.windows(2).position(|pair| pair == b"\r\n") else {
        return if bytes.len() < MAX_LINE_BYTES { Ok(None) } else { Err(unexpected(bytes)) };
    };
    let (line, rest) = (&bytes[..end], &bytes[end + 2..]);
    let reply = match line {
        b"END" => Reply::Miss,
        b"STORED" | b"DELETED" => Reply::Done,
        b"NOT_STORED" | b"EXISTS" | b"NOT_FOUND" => Reply::NotDone,
        b"SERVER_ERROR object too large for cache" => Reply::TooLarge,
        _ => {
            let (size, version) = value_line(line).ok_or_else(|| unexpected(line))?;
            return match rest.split_at_checked(size) {
                Some((data, VALUE_END)) => Ok(Some(Reply::Value(data.to_vec(), version))),
                Some((_, tail)) if !VALUE_END.starts_with(tail) => Err(unexpected(line)),
                _ => Ok(None),
            };
        }
    };
    if rest.is_empty() { Ok(Some(reply)) } else { Err(unexpected(line)) }
}

fn value_line(line: &[u8]) -> Option<(usize, u64)> {
    let words: Vec<_> = str::from_utf8(line).ok()?.split(' ').collect();
    let ["VALUE", _key, _flags, size, version] = words[..] else { return None };
    Some((size.parse().ok().filter(|&size| size <= MAX_VALUE_BYTES)?, version.parse().ok()?))
}

fn unexpected(bytes: &[u8]) -> String {
    format!("unexpected reply \"{}\"", bytes[..bytes.len().min(100)].escape_ascii())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Pieces of the protocol, in any order.
    fn noise() -> impl Strategy<Value = Vec<u8>> {
        let words = ["VALUE k 0 ", "END", "STORED", "\r\n", "\r", " ", "0", "2 1", "-1", "蜂"];
        let word = select(words.to_vec()).prop_map(|word| word.as_bytes().to_vec());
        vec(prop_oneof![4 => word, 1 => vec(any::<u8>(), 0..4)], 0..12).prop_map(|all| all.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_value_is_read_once_it_is_whole(data in noise(), version in any::<u64>()) {
            let head = format!("VALUE k 0 {} {version}\r\n", data.len());
            let bytes = [head.as_bytes(), &data, VALUE_END].concat();
            for end in 0..bytes.len() {
                prop_assert_eq!(parse(&bytes[..end]), Ok(None));
            }
            prop_assert_eq!(parse(&bytes), Ok(Some(Reply::Value(data, version))));
        }

        #[test]
        fn nothing_may_follow_a_reply_or_mend_a_wrong_one(bytes in noise()) {
            let mut is_decided = false;
            for end in 0..=bytes.len() {
                let parsed = parse(&bytes[..end]);
                prop_assert!(!is_decided || parsed.is_err());
                is_decided = parsed != Ok(None);
            }
        }
    }

    #[test]
    fn endless_replies_are_refused_at_their_start() {
        assert!(parse(&[b'x'; MAX_LINE_BYTES]).is_err());
        assert!(parse(b"VALUE k 0 99999999999 1\r\n").is_err());
    }
}
