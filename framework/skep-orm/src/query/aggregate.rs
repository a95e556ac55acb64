//! Counts, sums, averages, minima and maxima, written so that every engine gives the same answer.

use sea_query::{Expr, ExprTrait, Func};

use super::condition::Condition;
use super::node::Node;
use super::scope::Scope;
use crate::table::Table;
use crate::{Engine, Error, Kind, Result};

/// An average of decimals is rounded to this many places, unless its column has more.
const AVERAGE_PLACES: u32 = 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Count,
    Sum,
    Average,
    Min,
    Max,
}

#[derive(Clone, PartialEq)]
pub(super) struct Aggregate {
    pub(super) function: Function,
    pub(super) of: Node,
    pub(super) is_distinct: bool,
    pub(super) filters: Vec<Condition>,
}

impl Aggregate {
    pub(super) fn kind(&self, table: &'static Table) -> Kind {
        match (self.function, self.of.kind(table)) {
            (Function::Count, _) => Kind::Int,
            (Function::Average, kind) if kind != Kind::Decimal => Kind::Float,
            (_, kind) => kind,
        }
    }

    pub(super) fn to_sea(&self, scope: Scope<'_>) -> Result<Expr> {
        let (engine, kind, value) = (scope.engine, self.of.kind(scope.table), self.input(scope)?);
        let call = |name: &'static str| -> Expr {
            let mark = if engine == Engine::Postgres { "$1" } else { "?" };
            match self.is_distinct {
                true => Expr::cust_with_expr(format!("{name}(DISTINCT {mark})"), value.clone()),
                false => Func::cust(name).arg(value.clone()).into(),
            }
        };
        let is_text_decimal = engine == Engine::Sqlite && kind == Kind::Decimal;
        let sum = || call(if is_text_decimal { "skep_decimal_sum" } else { "SUM" });
        let (table, index) = self.of.source(scope.table);
        Ok(match self.function {
            Function::Count => call("COUNT"),
            Function::Sum => Func::coalesce([sum(), Expr::Constant(0.into())]).into(),
            Function::Average => {
                let places = table.facts[index].digits.map_or(0, |(_, places)| places);
                average(engine, kind, [sum(), call("COUNT")], Ord::max(places, AVERAGE_PLACES))
            }
            Function::Min | Function::Max => {
                let pick = |min, max| if self.function == Function::Min { min } else { max };
                match (engine, kind) {
                    (_, Kind::Json | Kind::Bytes) => {
                        let (table, column) = (table.name, table.columns[index]);
                        let message = format!("`{table}.{column}` has no minimum or maximum");
                        return Err(Error::other(message));
                    }
                    _ if is_text_decimal => call(pick("skep_decimal_min", "skep_decimal_max")),
                    (Engine::Postgres, Kind::Bool) => call(pick("BOOL_AND", "BOOL_OR")),
                    (Engine::Postgres, Kind::Uuid) => {
                        let text = scope.exact(Kind::Text, value.clone());
                        Func::cast_as(Func::cust(pick("MIN", "MAX")).arg(text), "uuid").into()
                    }
                    _ => call(pick("MIN", "MAX")),
                }
            }
        })
    }

    /// What each row gives to the figure. A row that its filters leave out gives NULL.
    fn input(&self, scope: Scope<'_>) -> Result<Expr> {
        let mut row = scope;
        (row.groups, row.is_negated) = (None, false);
        let (kind, mut value) = (self.of.kind(row.table), self.of.to_sea(row)?);
        for filter in &self.filters {
            value = Expr::case(filter.to_sea(row)?, value).into();
        }
        value = match (row.engine, kind) {
            (Engine::Sqlite, Kind::Decimal) if self.is_distinct => {
                Func::cust("skep_decimal_plain").arg(value).into()
            }
            // It would add a `real` column with that type's few digits.
            (Engine::Postgres, Kind::Float) => Func::cast_as(value, "float8").into(),
            _ if self.function == Function::Count && !self.is_distinct => value,
            _ => row.exact(kind, value),
        };
        Ok(match scope.groups {
            Some(groups) => groups.add(value),
            None => value,
        })
    }
}

/// Each engine's own `AVG` keeps another number of digits.
fn average(engine: Engine, kind: Kind, [sum, count]: [Expr; 2], places: u32) -> Expr {
    let count = Expr::from(Func::cust("NULLIF").arg(count).arg(Expr::Constant(0.into())));
    let places = Expr::Constant(places.into());
    match (engine, kind) {
        (Engine::Sqlite, Kind::Decimal) => {
            Func::cust("skep_decimal_divide").args([sum, count, places]).into()
        }
        (_, Kind::Decimal) => {
            let quotient = Expr::from(Func::cast_as(sum, "decimal(65, 30)")).div(count);
            Func::round_with_precision(quotient, places).into()
        }
        (Engine::Mysql, _) => sum.add(Expr::cust("0e0")).div(count),
        _ => Expr::from(Func::cast_as(sum, "double precision")).div(count),
    }
}
