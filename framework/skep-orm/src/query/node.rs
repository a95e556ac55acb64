//! A value of a row or of a group without its types, and the SQL that computes it.

use sea_query::{Expr, Func, NullOrdering, Order, SelectStatement};

use super::aggregate::{Aggregate, Function};
use super::condition::Condition;
use super::scope::{Link, Scope};
use crate::table::Table;
use crate::{Decimal, Error, Field, Kind, Result, Row, Value};

#[derive(Clone, PartialEq)]
pub(super) enum Node {
    Column(usize),
    /// A value of the one related row, or a figure over those that meet the conditions.
    Related(Box<(Link, Vec<Condition>, Node)>),
    Figure(Box<Aggregate>),
    /// The value, or else a default for NULL.
    Or(Box<(Node, Value)>),
}

impl Node {
    pub(super) fn to_sea(&self, scope: Scope<'_>) -> Result<Expr> {
        if let Some(grouped) = scope.groups.and_then(|groups| groups.column_for(self)) {
            return Ok(grouped);
        }
        match self {
            Self::Figure(aggregate) => aggregate.to_sea(scope),
            Self::Or(or) if scope.groups.is_none() || self.is_figure() => {
                Ok(Func::coalesce([or.0.to_sea(scope)?, or.1.clone().into_sea().into()]).into())
            }
            Self::Column(index) if scope.groups.is_none() => Ok(scope.column(*index)),
            Self::Related(related) if scope.groups.is_none() => {
                let (link, filters, node) = &**related;
                let (mut select, inner) = scope.follow(link, filters)?;
                Ok(select.expr(node.to_sea(inner)?).take().into())
            }
            _ => {
                let (table, index) = self.source(scope.table);
                Err(Error::other(format!(
                    "`{}.{}` can differ within a group; name it in `group_by`, or take a figure \
                     of it such as `min`. With `distinct`, sort only by what you select",
                    table.name, table.columns[index]
                )))
            }
        }
    }

    /// A model's own column sorts as its engine does, so that an index can serve it.
    pub(super) fn sort(
        &self,
        scope: Scope<'_>,
        order: &Order,
        select: &mut SelectStatement,
    ) -> Result<()> {
        let (kind, value) = (self.kind(scope.table), self.to_sea(scope)?);
        match self {
            Self::Column(index) if scope.groups.is_none() => {
                let value = match scope.table.facts[*index].sorts_as_real(scope.engine) {
                    true => Func::cast_as(value, "REAL").into(),
                    false => scope.comparable(kind, value),
                };
                select.order_by_expr(value, order.clone())
            }
            _ => {
                let value = if scope.groups.is_none() { scope.exact(kind, value) } else { value };
                let value = scope.comparable(kind, value);
                match self.is_total() {
                    true => select.order_by_expr(value, order.clone()),
                    false => {
                        select.order_by_expr_with_nulls(value, order.clone(), NullOrdering::Last)
                    }
                }
            }
        };
        Ok(())
    }

    /// In the form that [`read`](Self::read) takes.
    pub(super) fn output(&self, scope: Scope<'_>) -> Result<Expr> {
        let value = self.to_sea(scope)?;
        // An average can have more digits than the drivers' decimals take.
        let is_long = self.kind(scope.table) == Kind::Decimal && self.is_average();
        Ok(if is_long { scope.as_text(value) } else { value })
    }

    /// Gives a decimal the same number of places on every engine.
    pub(super) fn read<T: Field>(&self, table: &'static Table, row: &Row, at: usize) -> Result<T> {
        match T::KIND {
            Kind::Decimal => match self.decimal(table, row, at)? {
                Some(number) => T::from_value(Value::Decimal(number)).map_err(Error::Other),
                None => row.get(at),
            },
            _ => row.get(at),
        }
    }

    fn decimal(&self, table: &'static Table, row: &Row, at: usize) -> Result<Option<Decimal>> {
        let Some(mut number) = row.get::<Option<Decimal>>(at)? else { return Ok(None) };
        let (table, index) = self.source(table);
        let places = table.facts[index].digits.map(|(_, places)| places);
        if places.is_some() || self.is_average() || number.is_zero() {
            number = number.normalize();
            number.rescale(number.scale().max(places.unwrap_or(0)));
        }
        Ok(Some(number))
    }

    pub(super) fn kind(&self, table: &'static Table) -> Kind {
        match self {
            Self::Column(index) => table.kinds[*index],
            Self::Related(related) => related.2.kind(related.0.table),
            Self::Figure(aggregate) => aggregate.kind(table),
            Self::Or(or) => or.0.kind(table),
        }
    }

    /// The column that it is computed from.
    pub(super) fn source(&self, table: &'static Table) -> (&'static Table, usize) {
        match self {
            Self::Column(index) => (table, *index),
            Self::Related(related) => related.2.source(related.0.table),
            Self::Figure(aggregate) => aggregate.of.source(table),
            Self::Or(or) => or.0.source(table),
        }
    }

    /// Whether it sums up the query's own rows.
    pub(super) fn is_figure(&self) -> bool {
        match self {
            Self::Or(or) => or.0.is_figure(),
            other => matches!(other, Self::Figure(_)),
        }
    }

    pub(super) fn aggregate_mut(&mut self) -> Option<&mut Aggregate> {
        match self {
            Self::Figure(aggregate) => Some(aggregate),
            Self::Or(or) => or.0.aggregate_mut(),
            _ => None,
        }
    }

    /// Whether it is a count or a sum, which is never NULL.
    fn is_total(&self) -> bool {
        match self {
            Self::Figure(figure) => matches!(figure.function, Function::Count | Function::Sum),
            Self::Related(related) => related.2.is_figure() && related.2.is_total(),
            _ => false,
        }
    }

    fn is_average(&self) -> bool {
        match self {
            Self::Column(_) => false,
            Self::Related(related) => related.2.is_average(),
            Self::Figure(figure) => match figure.function {
                Function::Count => false,
                other => other == Function::Average || figure.of.is_average(),
            },
            Self::Or(or) => or.0.is_average(),
        }
    }
}
