//! FastCGI's records and name-value pairs, as bytes.

pub(super) const BEGIN_REQUEST: u8 = 1;
pub(super) const ABORT_REQUEST: u8 = 2;
pub(super) const END_REQUEST: u8 = 3;
pub(super) const PARAMS: u8 = 4;
pub(super) const STDIN: u8 = 5;
pub(super) const STDOUT: u8 = 6;
pub(super) const GET_VALUES: u8 = 9;
pub(super) const GET_VALUES_RESULT: u8 = 10;
pub(super) const UNKNOWN_TYPE: u8 = 11;

const VERSION: u8 = 1;
const HEADER_BYTES: usize = 8;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Record {
    pub(super) kind: u8,
    /// The request that it belongs to. Zero marks a management record.
    pub(super) id: u16,
    pub(super) content: Vec<u8>,
}

/// The first record and the bytes that it takes up, or `None` while some of them are missing.
pub(super) fn parse(bytes: &[u8]) -> Result<Option<(Record, usize)>, &'static str> {
    if bytes.first().is_some_and(|version| *version != VERSION) {
        return Err("this is not FastCGI; with enable_fcgi, the site does not speak HTTP");
    }
    let Some(&[_, kind, id_high, id_low, high, low, padding, _]) =
        bytes.first_chunk::<HEADER_BYTES>()
    else {
        return Ok(None);
    };
    let end = HEADER_BYTES + usize::from(u16::from_be_bytes([high, low]));
    let id = u16::from_be_bytes([id_high, id_low]);
    Ok(bytes.get(..end + usize::from(padding)).map(|whole| {
        (Record { kind, id, content: whole[HEADER_BYTES..end].to_vec() }, whole.len())
    }))
}

/// Appends as many records as the content needs. Empty content gives one, which ends a stream.
pub(super) fn write(out: &mut Vec<u8>, kind: u8, id: u16, mut content: &[u8]) {
    loop {
        let length = u16::try_from(content.len()).unwrap_or(u16::MAX);
        let ([id_high, id_low], [high, low]) = (id.to_be_bytes(), length.to_be_bytes());
        let (now, later) = content.split_at(length.into());
        out.extend([VERSION, kind, id_high, id_low, high, low, 0, 0]);
        out.extend(now);
        content = later;
        if content.is_empty() {
            return;
        }
    }
}

/// The names and values of a whole stream, or `None` if the last pair is cut short.
pub(super) fn pairs(mut bytes: &[u8]) -> Option<Vec<(&[u8], &[u8])>> {
    let mut found = Vec::new();
    while !bytes.is_empty() {
        let (name, value) = (take_length(&mut bytes)?, take_length(&mut bytes)?);
        found.push((bytes.split_off(..name)?, bytes.split_off(..value)?));
    }
    Some(found)
}

/// A length takes one byte, or four if its top bit is set.
fn take_length(bytes: &mut &[u8]) -> Option<usize> {
    if *bytes.first()? < 0x80 {
        return bytes.split_off_first().map(|length| usize::from(*length));
    }
    let length = u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?);
    usize::try_from(length & 0x7fff_ffff).ok()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_padded_record_is_read_only_when_it_is_whole(
            kind: u8, id: u16, padding: u8, content in vec(any::<u8>(), 0..300),
        ) {
            let mut bytes = Vec::new();
            write(&mut bytes, kind, id, &content);
            bytes[6] = padding;
            let size = bytes.len() + usize::from(padding);
            bytes.resize(size + 3, 0xff);
            for cut in 0..size {
                prop_assert_eq!(parse(&bytes[..cut]), Ok(None));
            }
            prop_assert_eq!(parse(&bytes), Ok(Some((Record { kind, id, content }, size))));
        }

        #[test]
        fn a_pair_is_read_only_when_it_is_whole(
            name in vec(any::<u8>(), 0..200), value in vec(any::<u8>(), 0..200),
        ) {
            let length = |text: &[u8]| match text.len() {
                short @ ..128 => vec![short as u8],
                long => (long as u32 | 1 << 31).to_be_bytes().to_vec(),
            };
            let bytes = [length(&name), length(&value), name.clone(), value.clone()].concat();
            for cut in 1..bytes.len() {
                prop_assert_eq!(pairs(&bytes[..cut]), None);
            }
            prop_assert_eq!(pairs(&bytes), Some(vec![(&name[..], &value[..])]));
        }
    }

    #[test]
    fn long_content_is_split_into_records() {
        let mut bytes = Vec::new();
        write(&mut bytes, STDOUT, 1, &vec![7; 70_000]);
        let (first, size) = parse(&bytes).expect("valid").expect("whole");
        let (second, _) = parse(&bytes[size..]).expect("valid").expect("whole");
        assert_eq!((first.content.len(), second.content.len()), (65_535, 4_465));
    }
}
