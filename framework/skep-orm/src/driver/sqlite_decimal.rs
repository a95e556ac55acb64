//! Exact decimals on SQLite, which has only text and floats to keep them in.
//!
//! Functions on every connection do the work, so columns stay as they are, and other programs
//! can still open the file.

use rusqlite::Connection;
use rusqlite::functions::{Aggregate, Context, FunctionFlags};
use rust_decimal::RoundingStrategy::MidpointAwayFromZero;

use super::quick_read::decode;
use crate::facts::with_digits;
use crate::{BoxError, Decimal, Field, Value};

pub(super) fn register(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    connection.create_scalar_function("skep_decimal_key", 1, flags, |call| {
        Ok(argument(call, 0)?.map(sort_key))
    })?;
    connection.create_scalar_function("skep_decimal_add", 2, flags, |call| {
        let Some((left, right)) = argument(call, 0)?.zip(argument(call, 1)?) else {
            return Ok(None);
        };
        let sum = left.checked_add(right).ok_or_else(|| failure("the sum is too large".into()))?;
        Ok(Some(sum.to_string()))
    })?;
    connection.create_scalar_function("skep_decimal_plain", 1, flags, |call| {
        Ok(argument(call, 0)?.map(|number| number.normalize().to_string()))
    })?;
    connection.create_scalar_function("skep_decimal_divide", 3, flags, |call| {
        let (operands, places) = (argument(call, 0)?.zip(argument(call, 1)?), call.get(2)?);
        let quotient = operands.and_then(|(sum, count)| sum.checked_div(count));
        Ok(quotient.map(|it| it.round_dp_with_strategy(places, MidpointAwayFromZero).to_string()))
    })?;
    // Migration files call this one, so its name and its arguments stay.
    connection.create_scalar_function("skep_decimal_fit", 4, flags, |call| {
        let (digits, column) = (Option::zip(call.get(1)?, call.get(2)?), call.get::<String>(3)?);
        let fit = |number| match digits {
            Some(digits) => with_digits(number, digits).ok_or("it has too many digits"),
            None => Ok(number),
        };
        let number = argument(call, 0).map_err(|_| "it is not a number");
        let fitted = number.and_then(|number| number.map(fit).transpose());
        fitted.map(|number| number.map(|it| it.to_string())).map_err(|why| {
            let message = format!("a value does not fit the decimal column {column}: {why}");
            rusqlite::Error::UserFunctionError(message.into())
        })
    })?;
    let folds = [
        ("skep_decimal_sum", Fold(add_exactly)),
        ("skep_decimal_min", Fold(|one, other| Some(one.min(other)))),
        ("skep_decimal_max", Fold(|one, other| Some(one.max(other)))),
    ];
    folds
        .into_iter()
        .try_for_each(|(name, fold)| connection.create_aggregate_function(name, 1, flags, fold))
}

/// An aggregate that combines the values two at a time, and skips NULL.
struct Fold(fn(Decimal, Decimal) -> Option<Decimal>);

impl Aggregate<Option<Decimal>, Option<String>> for Fold {
    fn init(&self, _: &mut Context<'_>) -> rusqlite::Result<Option<Decimal>> {
        Ok(None)
    }

    fn step(&self, call: &mut Context<'_>, so_far: &mut Option<Decimal>) -> rusqlite::Result<()> {
        if let Some(next) = argument(call, 0)? {
            let combined = so_far.map_or(Some(next), |so_far| self.0(so_far, next));
            *so_far = Some(combined.ok_or_else(|| failure("the sum has too many digits".into()))?);
        }
        Ok(())
    }

    fn finalize(
        &self,
        _: &mut Context<'_>,
        result: Option<Option<Decimal>>,
    ) -> rusqlite::Result<Option<String>> {
        Ok(result.flatten().map(|number| number.to_string()))
    }
}

/// `checked_add` drops places from a sum that would not fit.
fn add_exactly(one: Decimal, other: Decimal) -> Option<Decimal> {
    let needed = || one.normalize().scale().max(other.normalize().scale());
    one.checked_add(other)
        .filter(|sum| sum.scale() >= one.scale().max(other.scale()) || sum.scale() >= needed())
}

fn argument(call: &Context<'_>, index: usize) -> rusqlite::Result<Option<Decimal>> {
    decode(call.get_raw(index)).and_then(|value: Value| Field::from_value(value)).map_err(failure)
}

fn failure(cause: BoxError) -> rusqlite::Error {
    rusqlite::Error::UserFunctionError(format!("a decimal column cannot be used: {cause}").into())
}

/// Bytes that sort as the numbers do: the whole part, then the fraction at the largest scale.
fn sort_key(number: Decimal) -> Vec<u8> {
    let unit = 10_i128.pow(number.scale());
    let whole = number.mantissa() / unit;
    let fraction = number.mantissa() % unit * 10_i128.pow(Decimal::MAX_SCALE - number.scale());
    [whole, fraction].into_iter().flat_map(|part| (part ^ i128::MIN).to_be_bytes()).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn decimal() -> impl Strategy<Value = Decimal> {
        (prop_oneof![-200_i128..200, -(1_i128 << 95)..1 << 95], prop_oneof![0_u32..3, 0_u32..=28])
            .prop_map(|(digits, scale)| Decimal::from_i128_with_scale(digits, scale))
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 5000, ..Default::default() })]

        #[test]
        fn keys_compare_as_their_numbers_do(one in decimal(), other in decimal()) {
            prop_assert_eq!(sort_key(one).cmp(&sort_key(other)), one.cmp(&other));
        }
    }
}
