//! A filter before the engine is known, and the text searches that each engine spells differently.

use std::borrow::Cow;

use sea_query::{BinOper, Expr, ExprTrait, Func};

use super::node::Node;
use super::scope::{Link, Scope};
use crate::raw::split_at;
use crate::statement::VERBATIM;
use crate::{Engine, Error, Result, Value};

#[derive(Clone, PartialEq)]
pub(super) enum Condition {
    Is(Node, Test),
    /// A related row meets all of these.
    Exists(Box<Link>, Vec<Condition>),
    Raw(Cow<'static, str>, Vec<Value>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
}

#[derive(Clone, PartialEq)]
pub(super) enum Test {
    Compare(BinOper, Value),
    OneOf(Vec<Value>),
    Search { text: String, place: Place, any_case: bool },
    Null,
    NotNull,
}

/// Where in the column the text has to be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Anywhere,
    Start,
    End,
    Whole,
}

impl Condition {
    pub(super) fn to_sea(&self, mut scope: Scope<'_>) -> Result<sea_query::Condition> {
        let join = |start: sea_query::Condition, parts: &[Self]| {
            parts.iter().try_fold(start, |joined, part| Ok(joined.add(part.to_sea(scope)?)))
        };
        let only = |expression: Expr| sea_query::Condition::all().add(expression);
        match self {
            Self::Is(node, test) => test.to_sea(node, scope).map(only),
            Self::Exists(link, filters) => {
                let (mut select, _) = scope.follow(link, filters)?;
                Ok(only(Expr::exists(select.expr(Expr::Constant(1.into())).take())))
            }
            Self::Raw(text, values) => fragment(scope.engine, text, values).map(only),
            Self::All(parts) => join(sea_query::Condition::all(), parts),
            Self::Any(parts) => join(sea_query::Condition::any(), parts),
            Self::Not(inner) => {
                scope.is_negated = true;
                Ok(inner.to_sea(scope)?.not())
            }
        }
    }
}

impl Test {
    fn to_sea(&self, node: &Node, scope: Scope<'_>) -> Result<Expr> {
        // Where NULL and false are all one, this form lets the engine start from the parent's index.
        if let Node::Related(related) = node
            && let (link, _, value) = &**related
            && !(value.is_figure() || scope.is_negated || *self == Self::Null)
        {
            let (mut parents, parent) = scope.enter(link.table);
            parents.expr(parent.column(link.to)).and_where(self.to_sea(value, parent)?);
            return Ok(scope.column(link.from).in_subquery(parents));
        }
        let (kind, subject) = (node.kind(scope.table), node.to_sea(scope)?);
        let bound = |value: &Value| scope.comparable(kind, value.clone().into_sea().into());
        Ok(match self {
            Self::Compare(how, value) => scope.comparable(kind, subject).binary(*how, bound(value)),
            Self::OneOf(values) if values.is_empty() => Expr::cust("1 = 0"),
            Self::OneOf(values) => scope.comparable(kind, subject).is_in(values.iter().map(bound)),
            Self::Search { text, place, any_case } => {
                search(scope.engine, subject, text, *place, *any_case)
            }
            Self::Null => subject.is_null(),
            Self::NotNull => subject.is_not_null(),
        })
    }
}

/// The app's text goes in as finished pieces, so that nothing reads it a second time.
fn fragment(engine: Engine, text: &str, values: &[Value]) -> Result<Expr> {
    let is_postgres = engine == Engine::Postgres;
    // As in `sql`, a `?` without values is one of PostgreSQL's JSON operators.
    let pieces =
        if is_postgres && values.is_empty() { vec![text] } else { split_at(text, '?', engine) };
    let refuse = |fault: &str| Err(Error::other(format!("the filter `{text}` {fault}")));
    let is_numbered = |piece: &&str| piece.starts_with(|first: char| first.is_ascii_digit());
    if pieces.len() != values.len() + 1 {
        return refuse(&format!("has {} `?` and {} bound values", pieces.len() - 1, values.len()));
    } else if split_at(text, '$', engine)[1..].iter().any(is_numbered) {
        return refuse("numbers a value; write `?` for each");
    } else if text.contains(VERBATIM) {
        return refuse("has a NUL character");
    }
    let verbatim = |piece: &str| match engine {
        Engine::Sqlite => Expr::cust(format!("{VERBATIM}{piece}{VERBATIM}")),
        _ => Expr::cust(piece.to_owned()),
    };
    let mut parts = vec![verbatim(pieces[0])];
    for (value, piece) in values.iter().zip(&pieces[1..]) {
        parts.extend([value.clone().into_sea().into(), verbatim(piece)]);
    }
    let mark = |number| if is_postgres { format!("${number}") } else { "?".to_owned() };
    let marks: Vec<String> = (1..=parts.len()).map(mark).collect();
    // The line break ends a comment that the text may end with.
    let end = if text.contains(['-', '#']) { "\n" } else { "" };
    Ok(Expr::cust_with_exprs(format!("({}{end})", marks.join(" ")), parts))
}

fn search(engine: Engine, subject: Expr, text: &str, place: Place, any_case: bool) -> Expr {
    // SQLite's LIKE always ignores case, and its GLOB never does.
    if engine == Engine::Sqlite && !any_case {
        let plain = text.replace('[', "[[]").replace('*', "[*]").replace('?', "[?]");
        return subject.binary(BinOper::Custom("GLOB"), place.surround(&plain, "*"));
    }
    // `!` escapes, because the meaning of a backslash depends on the server's settings.
    let plain = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
    let pattern = Expr::val(place.surround(&plain, "%"));
    let subject = match engine {
        // MySQL's usual collations ignore case and accents, and take all emoji for one.
        Engine::Mysql => {
            Expr::cust_with_expr("CONVERT(? USING utf8mb4) COLLATE utf8mb4_bin", subject)
        }
        _ => subject,
    };
    let fold = |text: Expr| if any_case { Func::lower(text).into() } else { text };
    fold(subject)
        .binary(BinOper::Like, fold(pattern).binary(BinOper::Escape, Expr::Constant('!'.into())))
}

impl Place {
    fn surround(self, text: &str, wildcard: &str) -> String {
        let before = if matches!(self, Self::Anywhere | Self::End) { wildcard } else { "" };
        let after = if matches!(self, Self::Anywhere | Self::Start) { wildcard } else { "" };
        [before, text, after].concat()
    }
}
