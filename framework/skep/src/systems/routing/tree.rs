//! The segment tree: finds the patterns that fit a path, best first.
//!
//! A walk visits a node once, or after a wildcard once per possible length of the tail. So its
//! cost follows the path and the patterns that share its branches, not the size of the table.

use std::cmp::Reverse;

// Requests only look keys up, so none can be chosen to collide.
use foldhash::HashMap;

use super::pattern::{Check, Kind, Pattern, Piece, fold};

#[derive(Debug)]
pub(super) struct Tree<T> {
    root: Node<T>,
    case_sensitive: bool,
}

#[derive(Debug)]
struct Node<T> {
    values: Vec<T>,
    literal: HashMap<String, Node<T>>,
    /// Keyed by the text before the first parameter, so most siblings are never tried.
    checked: HashMap<String, Vec<Branch<T>>>,
    /// The lengths of those keys, longest first.
    prefix_lengths: Vec<usize>,
    param: Option<Box<Node<T>>>,
    wildcard: Option<Box<Node<T>>>,
    /// The most segments that any pattern has after this node.
    height: usize,
}

#[derive(Debug)]
struct Branch<T> {
    rank: Rank,
    check: Check,
    node: Node<T>,
}

/// Orders checked siblings whatever order they were added in: more literal text first, then
/// `int`, regex and `string`. Equal ranks accept the same segments.
type Rank = (Reverse<usize>, u8, String);

impl<T> Default for Node<T> {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            literal: HashMap::default(),
            checked: HashMap::default(),
            prefix_lengths: Vec::new(),
            param: None,
            wildcard: None,
            height: 0,
        }
    }
}

impl<T> Tree<T> {
    pub(super) fn new(case_sensitive: bool) -> Self {
        Self { root: Node::default(), case_sensitive }
    }

    /// Hands `add` the values at each place where the pattern can end.
    pub(super) fn insert(&mut self, pattern: &Pattern, mut add: impl FnMut(&mut Vec<T>)) {
        for variant in &pattern.variants {
            let mut node = &mut self.root;
            for (position, &index) in variant.iter().enumerate() {
                node.height = node.height.max(variant.len() - position);
                node = node.child(&pattern.segments[index].kind, self.case_sensitive);
            }
            add(&mut node.values);
        }
    }

    /// Offers the values of each fitting place to `accept`, best first, until it takes one.
    pub(super) fn find<'t, R>(
        &'t self,
        path: &[String],
        mut accept: impl FnMut(&'t [T]) -> Option<R>,
    ) -> Option<R> {
        self.root.find(path, self.case_sensitive, &mut accept)
    }
}

impl<T> Node<T> {
    fn child(&mut self, kind: &Kind, case_sensitive: bool) -> &mut Self {
        match kind {
            Kind::Literal(text) => {
                self.literal.entry(fold(text, case_sensitive).into()).or_default()
            }
            Kind::Checked(pieces, check) => self.checked_child(pieces, check, case_sensitive),
            Kind::Param(_) => self.param.get_or_insert_default(),
            Kind::Splat | Kind::PathAndExt => self.wildcard.get_or_insert_default(),
        }
    }

    fn checked_child(
        &mut self,
        pieces: &[Piece],
        check: &Check,
        case_sensitive: bool,
    ) -> &mut Self {
        let prefix = match pieces.first() {
            Some(Piece::Text(text)) => fold(text, case_sensitive).into_owned(),
            _ => String::new(),
        };
        if let Err(at) = self.prefix_lengths.binary_search_by(|length| prefix.len().cmp(length)) {
            self.prefix_lengths.insert(at, prefix.len());
        }
        let text =
            pieces.iter().map(|piece| if let Piece::Text(text) = piece { text.len() } else { 0 });
        let (class, regex) = match check {
            Check::Int => (0, ""),
            Check::Regex(regex) => (1, regex.as_str()),
            Check::Word => (2, ""),
        };
        let rank = (Reverse(text.sum()), class, regex.to_owned());
        let branches = self.checked.entry(prefix).or_default();
        let at = branches.binary_search_by(|branch| branch.rank.cmp(&rank)).unwrap_or_else(|at| {
            branches.insert(at, Branch { rank, check: check.clone(), node: Self::default() });
            at
        });
        &mut branches[at].node
    }

    fn find<'t, R>(
        &'t self,
        path: &[String],
        case_sensitive: bool,
        accept: &mut impl FnMut(&'t [T]) -> Option<R>,
    ) -> Option<R> {
        let Some((segment, rest)) = path.split_first() else {
            return accept(&self.values).or_else(|| accept(&self.wildcard.as_ref()?.values));
        };
        let key = fold(segment, case_sensitive);
        let checked = self
            .prefix_lengths
            .iter()
            .filter_map(|&length| self.checked.get(key.get(..length)?))
            .flatten()
            .filter(|branch| branch.check.accepts(segment))
            .map(|branch| &branch.node);
        let children = self.literal.get(key.as_ref()).into_iter().chain(checked);
        for child in children.chain(self.param.as_deref()) {
            if let Some(found) = child.find(rest, case_sensitive, accept) {
                return Some(found);
            }
        }
        // The longest tail first, so `/*/edit` comes before `/*`.
        let wildcard = self.wildcard.as_ref()?;
        (0..=wildcard.height.min(rest.len()))
            .rev()
            .find_map(|tail| wildcard.find(&rest[rest.len() - tail..], case_sensitive, accept))
    }
}
