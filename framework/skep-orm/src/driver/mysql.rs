//! How MySQL and MariaDB store each kind of value.

use sea_query::Value as Sea;
use sqlx::mysql::{MySqlArguments, MySqlQueryResult, MySqlRow, MySqlValueRef};
use sqlx::{Arguments, Decode, MySql, TypeInfo, ValueRef};

use super::{EngineRow, Query, unsupported};
use crate::statement::{Outcome, Statement};
use crate::{BoxError, Kind, Row, Value};

pub(super) fn query(statement: Statement) -> sqlx::Result<Query<MySql>> {
    super::query(statement, bind)
}

fn bind(arguments: &mut MySqlArguments, value: Sea) -> Result<(), BoxError> {
    match value {
        Sea::Bool(value) => arguments.add(value),
        Sea::BigInt(value) => arguments.add(value),
        Sea::BigUnsigned(value) => arguments.add(value),
        Sea::Double(value) => arguments.add(value),
        Sea::String(value) => arguments.add(value),
        Sea::Bytes(value) => arguments.add(value),
        Sea::ChronoDate(value) => arguments.add(value),
        Sea::ChronoTime(value) => arguments.add(value),
        Sea::ChronoDateTime(value) => arguments.add(value),
        // As DATETIME, which unlike TIMESTAMP goes on after 2038.
        Sea::ChronoDateTimeUtc(value) => arguments.add(value.map(|time| time.naive_utc())),
        Sea::Decimal(value) => arguments.add(value),
        Sea::Uuid(value) => arguments.add(value.map(|uuid| uuid.to_string())),
        Sea::Json(value) => arguments.add(value.map(|json| json.to_string())),
        _ => unsupported("of a bound value"),
    }
}

pub(super) fn decode(raw: MySqlValueRef<'_>) -> Result<Value, BoxError> {
    fn read<'r, T: Decode<'r, MySql>>(raw: MySqlValueRef<'r>) -> Result<T, BoxError> {
        T::decode(raw)
    }

    if raw.is_null() {
        return Ok(Value::Null(Kind::Text));
    }
    match raw.type_info().into_owned().name() {
        "BIGINT" | "INT" | "MEDIUMINT" | "SMALLINT" | "TINYINT" | "BOOLEAN" => {
            read(raw).map(Value::Int)
        }
        "DATETIME" | "TIMESTAMP" => read(raw).map(Value::DateTime),
        "DATE" => read(raw).map(Value::Date),
        "TIME" => read(raw).map(Value::Time),
        "DOUBLE" | "FLOAT" => read(raw).map(Value::Float),
        "DECIMAL" => read(raw).map(Value::Decimal),
        "BIT" | "YEAR" => read(raw).map(Value::Unsigned),
        name if name.ends_with("UNSIGNED") => read(raw).map(Value::Unsigned),
        // Text too: a binary collation makes a text column look like a blob.
        _ => read(raw).map(|bytes| match String::from_utf8(bytes) {
            Ok(text) => Value::Text(text),
            Err(error) => Value::Bytes(error.into_bytes()),
        }),
    }
}

pub(super) fn row(row: MySqlRow) -> Row {
    Row(EngineRow::Mysql(row), None)
}

pub(super) fn note(done: &MySqlQueryResult, outcome: &mut Outcome) {
    outcome.affected += done.rows_affected();
    outcome.last_id = done.last_insert_id();
}
