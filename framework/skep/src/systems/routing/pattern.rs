//! A parsed route pattern, and matching one path against it.

use std::borrow::Cow;

use regex::Regex;

use super::Params;

/// A pattern in beego's syntax, such as `/users/:id:int`.
#[derive(Debug, Clone)]
pub(crate) struct Pattern {
    pub(super) source: String,
    pub(super) segments: Vec<Segment>,
    pub(super) case_sensitive: bool,
    /// The segments present in each way of filling the optional ones, leftmost first.
    pub(super) variants: Vec<Vec<usize>>,
}

#[derive(Debug, Clone)]
pub(super) struct Segment {
    pub(super) kind: Kind,
    pub(super) optional: bool,
}

#[derive(Debug, Clone)]
pub(super) enum Kind {
    Literal(String),
    /// A typed or regex parameter, or parameters mixed with text.
    Checked(Vec<Piece>, Check),
    Param(String),
    /// `*`
    Splat,
    /// `*.*`
    PathAndExt,
}

#[derive(Debug, Clone)]
pub(super) enum Piece {
    Text(String),
    Param(String),
}

#[derive(Debug, Clone)]
pub(super) enum Check {
    Int,
    Word,
    /// Parameter number N is the group named `_N`.
    Regex(Regex),
}

impl Check {
    pub(super) fn accepts(&self, text: &str) -> bool {
        match self {
            Self::Int => text.bytes().all(|byte| byte.is_ascii_digit()),
            Self::Word => text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'),
            Self::Regex(regex) => regex.is_match(text),
        }
    }
}

impl Kind {
    pub(super) fn is_wildcard(&self) -> bool {
        matches!(self, Self::Splat | Self::PathAndExt)
    }

    pub(super) fn names(&self) -> Vec<&str> {
        match self {
            Self::Literal(_) => Vec::new(),
            Self::Checked(pieces, _) => pieces.iter().filter_map(Piece::name).collect(),
            Self::Param(name) => vec![name],
            Self::Splat => vec!["splat"],
            Self::PathAndExt => vec!["path", "ext"],
        }
    }
}

impl Piece {
    fn name(&self) -> Option<&str> {
        match self {
            Self::Text(_) => None,
            Self::Param(name) => Some(name),
        }
    }
}

/// The form in which literal text is compared.
pub(super) fn fold(text: &str, case_sensitive: bool) -> Cow<'_, str> {
    let unchanged = |byte: u8| byte.is_ascii() && !byte.is_ascii_uppercase();
    if case_sensitive || text.bytes().all(unchanged) {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text.chars().flat_map(char::to_lowercase).collect())
    }
}

impl Pattern {
    pub(crate) fn as_str(&self) -> &str {
        &self.source
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.segments.iter().flat_map(|segment| segment.kind.names())
    }

    /// A quick look at the first letters. False leaves it open whether the path matches.
    pub(super) fn rules_out(&self, path: &[String]) -> bool {
        let (Some(Segment { kind: Kind::Literal(own), optional: false }), Some(first)) =
            (self.segments.first(), path.first())
        else {
            return false;
        };
        let mut letters = own.bytes().zip(first.bytes()).take_while(|(a, b)| (a | b).is_ascii());
        letters.any(|(a, b)| !a.eq_ignore_ascii_case(&b))
    }

    /// The parameters, if the decoded path segments match.
    pub(crate) fn captures(&self, path: &[String]) -> Option<Params> {
        self.variants.iter().find_map(|variant| self.capture_variant(variant, path))
    }

    fn capture_variant(&self, variant: &[usize], mut path: &[String]) -> Option<Params> {
        let mut params = Params::default();
        for (position, &index) in variant.iter().enumerate() {
            let kind = &self.segments[index].kind;
            let following = variant.len() - position - 1;
            // A pattern has one wildcard at most, so it takes what the later segments leave.
            let count = if kind.is_wildcard() { path.len().checked_sub(following)? } else { 1 };
            let (taken, rest) = path.split_at_checked(count)?;
            let may_be_empty = matches!(kind, Kind::Splat) && following == 0;
            if taken.is_empty() && !may_be_empty {
                return None;
            }
            self.capture(kind, taken, &mut params)?;
            path = rest;
        }
        path.is_empty().then_some(params)
    }

    fn capture(&self, kind: &Kind, taken: &[String], params: &mut Params) -> Option<()> {
        match kind {
            Kind::Literal(text) => {
                let sensitive = self.case_sensitive;
                (fold(text, sensitive) == fold(taken.first()?, sensitive)).then_some(())?;
            }
            Kind::Param(name) => params.push(name, taken.first()?),
            Kind::Checked(pieces, Check::Regex(regex)) => {
                let groups = regex.captures(taken.first()?)?;
                for (number, name) in pieces.iter().filter_map(Piece::name).enumerate() {
                    params.push(name, groups.name(&format!("_{number}"))?.as_str());
                }
            }
            Kind::Checked(pieces, check) => {
                let text = taken.first().filter(|text| check.accepts(text))?;
                params.push(pieces.first()?.name()?, text);
            }
            Kind::Splat => params.push("splat", taken.join("/")),
            Kind::PathAndExt => {
                // As in beego, the extension starts at the file name's first dot and may be absent.
                let ext = taken.last()?.split_once('.').map(|(_, ext)| ext);
                let mut path = taken.join("/");
                path.truncate(path.len() - ext.map_or(0, |ext| ext.len() + 1));
                params.push("path", path);
                if let Some(ext) = ext {
                    params.push("ext", ext);
                }
            }
        }
        Some(())
    }
}
