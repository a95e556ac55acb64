//! A filter before the engine is known, and the text searches that each engine spells differently.

use sea_query::{BinOper, Expr, ExprTrait, Func};

use crate::table::Table;
use crate::{Engine, Value};

#[derive(Clone)]
pub(super) enum Condition {
    Sql(Expr),
    Compare(usize, BinOper, Value),
    OneOf(usize, Vec<Value>),
    Search { column: &'static str, text: String, place: Place, any_case: bool },
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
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
    pub(super) fn to_sea(&self, table: &Table, engine: Engine) -> sea_query::Condition {
        let join = |start: sea_query::Condition, parts: &[Self]| {
            parts.iter().fold(start, |joined, part| joined.add(part.to_sea(table, engine)))
        };
        let only = |expression: Expr| sea_query::Condition::all().add(expression);
        match self {
            Self::Sql(expression) => only(expression.clone()),
            Self::Compare(column, how, value) => {
                only(table.compare(engine, *column, *how, value.clone()))
            }
            Self::OneOf(column, values) => {
                let comparable = |side: Expr| table.comparable(engine, *column, side);
                let values = values.iter().map(|value| comparable(value.clone().into_sea().into()));
                only(comparable(table.column(*column)).is_in(values))
            }
            Self::Search { column, text, place, any_case } => {
                only(search(engine, column, text, *place, *any_case))
            }
            Self::All(parts) => join(sea_query::Condition::all(), parts),
            Self::Any(parts) => join(sea_query::Condition::any(), parts),
            Self::Not(inner) => inner.to_sea(table, engine).not(),
        }
    }
}

fn search(engine: Engine, column: &'static str, text: &str, place: Place, any_case: bool) -> Expr {
    // SQLite's LIKE always ignores case, and its GLOB never does.
    if engine == Engine::Sqlite && !any_case {
        let plain = text.replace('[', "[[]").replace('*', "[*]").replace('?', "[?]");
        return Expr::col(column).binary(BinOper::Custom("GLOB"), place.surround(&plain, "*"));
    }
    // `!` escapes, because the meaning of a backslash depends on the server's settings.
    let plain = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
    let pattern = Expr::val(place.surround(&plain, "%"));
    let subject = match engine {
        // MySQL's usual collations ignore case and accents, and take all emoji for one.
        Engine::Mysql => Expr::cust(format!(
            "CONVERT(`{}` USING utf8mb4) COLLATE utf8mb4_bin",
            column.replace('`', "``")
        )),
        _ => Expr::col(column),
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
