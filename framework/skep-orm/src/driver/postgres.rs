//! How PostgreSQL stores each kind of value.

use sea_query::Value as Sea;
use sqlx::postgres::{PgArguments, PgQueryResult, PgRow, PgValueRef};
use sqlx::{Arguments, Decode, Postgres, TypeInfo, ValueRef};

use super::{EngineRow, Query, signed, unsupported};
use crate::statement::{Outcome, Statement};
use crate::{BoxError, Kind, Row, Value};

pub(super) fn query(statement: Statement) -> sqlx::Result<Query<Postgres>> {
    super::query(statement, bind)
}

fn bind(arguments: &mut PgArguments, value: Sea) -> Result<(), BoxError> {
    match value {
        Sea::Bool(value) => arguments.add(value),
        Sea::BigInt(value) => arguments.add(value),
        Sea::BigUnsigned(value) => arguments.add(signed(value)?),
        Sea::Double(value) => arguments.add(value),
        Sea::String(value) => arguments.add(value),
        Sea::Bytes(value) => arguments.add(value),
        Sea::ChronoDate(value) => arguments.add(value),
        Sea::ChronoTime(value) => arguments.add(value),
        Sea::ChronoDateTime(value) => arguments.add(value),
        Sea::ChronoDateTimeUtc(value) => arguments.add(value),
        Sea::Decimal(value) => arguments.add(value),
        Sea::Uuid(value) => arguments.add(value),
        Sea::Json(value) => arguments.add(value.map(|json| *json)),
        _ => unsupported("of a bound value"),
    }
}

pub(super) fn decode(raw: PgValueRef<'_>) -> Result<Value, BoxError> {
    fn read<'r, T: Decode<'r, Postgres>>(raw: PgValueRef<'r>) -> Result<T, BoxError> {
        T::decode(raw)
    }

    if raw.is_null() {
        return Ok(Value::Null(Kind::Text));
    }
    match raw.type_info().into_owned().name() {
        "INT8" | "INT4" | "INT2" => read(raw).map(Value::Int),
        "VARCHAR" | "TEXT" | "CHAR" | "NAME" | "citext" => read(raw).map(Value::Text),
        "BOOL" => read(raw).map(Value::Bool),
        "TIMESTAMPTZ" => read(raw).map(Value::Timestamp),
        "TIMESTAMP" => read(raw).map(Value::DateTime),
        "DATE" => read(raw).map(Value::Date),
        "TIME" => read(raw).map(Value::Time),
        "FLOAT8" => read(raw).map(Value::Float),
        "FLOAT4" => read(raw).map(|number: f32| Value::Float(number.into())),
        "NUMERIC" => read(raw).map(Value::Decimal),
        "BYTEA" => read(raw).map(Value::Bytes),
        "UUID" => read(raw).map(Value::Uuid),
        "JSONB" | "JSON" => read(raw).map(Value::Json),
        other => unsupported(other),
    }
}

pub(super) fn row(row: PgRow) -> Row {
    Row(EngineRow::Postgres(row), None)
}

pub(super) fn note(done: &PgQueryResult, outcome: &mut Outcome) {
    outcome.affected += done.rows_affected();
}
