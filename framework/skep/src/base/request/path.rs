//! A request's path, cleaned and decoded once for filters, static files and the router alike.

use std::borrow::Cow;

use percent_encoding::{
    AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_decode_str, utf8_percent_encode,
};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Percent-encodes text for use as one path segment or one query value.
pub(crate) fn encode_component(text: &str) -> PercentEncode<'_> {
    utf8_percent_encode(text, RESERVED)
}

/// A path without empty, `.` or `..` segments and without a trailing slash.
#[derive(Debug, Default)]
pub(crate) struct CleanPath {
    encoded: String,
    segments: Vec<String>,
}

/// Why a path cannot be read.
#[derive(Debug, thiserror::Error, PartialEq)]
pub(crate) enum PathError {
    #[error("The path is not valid UTF-8.")]
    NotUtf8,
    #[error("The path contains a NUL character.")]
    Nul,
}

impl CleanPath {
    pub(crate) fn parse(raw: &str) -> Result<Self, PathError> {
        let mut path = Self { encoded: String::with_capacity(raw.len()), segments: Vec::new() };
        for part in raw.split('/').filter(|part| !part.is_empty()) {
            let segment = decode(part)?;
            // Compared after decoding, as browsers do: `%2e%2e` is `..` too.
            match segment.as_ref() {
                "." => {}
                ".." => {
                    path.segments.pop();
                    path.encoded.truncate(path.encoded.rfind('/').unwrap_or(0));
                }
                _ => {
                    path.encoded.push('/');
                    path.encoded.push_str(part);
                    path.segments.push(segment.into_owned());
                }
            }
        }
        Ok(path)
    }

    /// The rest of a path that starts with the segments of `base`.
    pub(crate) fn below(&self, base: &str) -> Option<Self> {
        let count = base.matches('/').count();
        let start =
            self.segments.get(..count).filter(|start| start.iter().eq(base.split('/').skip(1)))?;
        let rest =
            self.encoded.match_indices('/').nth(count).map_or("", |(at, _)| &self.encoded[at..]);
        Some(Self { encoded: rest.to_owned(), segments: self.segments[start.len()..].to_vec() })
    }

    /// The cleaned path, still percent-encoded.
    pub(crate) fn as_str(&self) -> &str {
        if self.encoded.is_empty() { "/" } else { &self.encoded }
    }

    /// The decoded segments. One may contain a `/` that was sent as `%2F`.
    pub(crate) fn segments(&self) -> &[String] {
        &self.segments
    }
}

fn decode(part: &str) -> Result<Cow<'_, str>, PathError> {
    if !part.bytes().any(|byte| byte == b'%') {
        return Ok(Cow::Borrowed(part));
    }
    let text = percent_decode_str(part).decode_utf8().map_err(|_| PathError::NotUtf8)?;
    if text.contains('\0') { Err(PathError::Nul) } else { Ok(text) }
}
