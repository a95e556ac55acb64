//! Writes values into SQL, and reads them back from it.

use chrono::{DateTime, Utc};

use super::layout::{Check, same};
use super::read::Cursor;
use crate::migrate::script::Script;
use crate::{Decimal, Engine, Field, Kind, Value};

pub(super) fn string(engine: Engine, text: &str) -> String {
    let text = text.replace('\'', "''");
    // A file's line endings may be changed, so a carriage return cannot stand in it as it is.
    let escaped = || text.replace('\\', "\\\\").replace('\r', "\\r").replace('\n', "\\n");
    match engine {
        Engine::Mysql => format!("'{}'", escaped()),
        Engine::Postgres if text.contains('\r') => format!("E'{}'", escaped()),
        Engine::Sqlite if text.contains('\r') => {
            format!("('{}')", text.replace('\r', "' || char(13) || '"))
        }
        _ => format!("'{text}'"),
    }
}

pub(super) fn now(engine: Engine) -> String {
    if engine == Engine::Mysql { "CURRENT_TIMESTAMP(6)" } else { "CURRENT_TIMESTAMP" }.into()
}

pub(super) fn literal(engine: Engine, value: &Value) -> Result<String, &'static str> {
    let text = |text: &dyn ToString| string(engine, &text.to_string());
    Ok(match value {
        Value::Null(_) => "NULL".into(),
        Value::Bool(flag) => flag.to_string().to_uppercase(),
        Value::Int(number) => number.to_string(),
        Value::Unsigned(number) => number.to_string(),
        Value::Float(number) if number.is_finite() => format!("{number:?}"),
        Value::Float(_) => return Err("it is not a finite number"),
        Value::Decimal(number) if engine == Engine::Sqlite => text(number),
        Value::Decimal(number) => number.to_string(),
        Value::Text(own) if own.contains('\0') => return Err("it holds a NUL character"),
        Value::Text(own) => text(own),
        Value::Bytes(bytes) => {
            let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            if engine == Engine::Postgres { format!("'\\x{hex}'") } else { format!("X'{hex}'") }
        }
        Value::Date(date) => text(date),
        Value::Time(time) => text(time),
        Value::DateTime(time) => text(time),
        Value::Timestamp(time) if engine == Engine::Postgres => {
            format!("'{}+00:00'", time.naive_utc())
        }
        Value::Timestamp(time) => text(&time.naive_utc()),
        Value::Uuid(uuid) => text(uuid),
        Value::Json(json) => text(json),
    })
}

/// Whether two defaults are the same value, however each is spelled.
pub(super) fn is_same_value(engine: Engine, kind: Kind, one: &str, other: &str) -> bool {
    one == other || meaning(engine, kind, one) == meaning(engine, kind, other)
}

fn meaning(engine: Engine, kind: Kind, sql: &str) -> String {
    let tokens = Script::parse(sql, engine).statements.concat();
    let mut words = Cursor::new(engine, sql, &tokens);
    let mut outer = words;
    while let Some(inner) = outer.group().filter(|_| outer.rest.is_empty()) {
        (words, outer) = (inner, inner);
    }
    let mut after = words;
    after.skip();
    after.group();
    let is_alone = after.rest.is_empty() || after.sees(&[":", ":"]);
    if is_alone && words.sees(&["CURRENT_TIMESTAMP NOW LOCALTIMESTAMP"])
        || words.text() == "datetime('now')"
    {
        return "now".into();
    }
    let quoted = words.rest.first().filter(|_| is_alone).and_then(|it| unquote(engine, it.text));
    let text = quoted.unwrap_or_else(|| words.text().to_owned());
    let read = match kind {
        Kind::Bool => {
            Some(matches!(&*text.to_lowercase(), "true" | "t" | "1" | "b'1'").to_string())
        }
        Kind::Int | Kind::Unsigned | Kind::Decimal => {
            text.parse::<Decimal>().ok().map(|number| number.normalize().to_string())
        }
        Kind::Float => text.parse::<f64>().ok().map(|number| number.to_string()),
        Kind::DateTime | Kind::Timestamp => {
            DateTime::<Utc>::from_value(Value::Text(text.clone())).ok().map(|time| time.to_string())
        }
        Kind::Json => text.parse::<serde_json::Value>().ok().map(|json| json.to_string()),
        _ => None,
    };
    format!("={}", read.unwrap_or(text))
}

fn unquote(engine: Engine, word: &str) -> Option<String> {
    let inner = word.strip_prefix('\'')?.strip_suffix('\'')?;
    let (mut text, mut letters) = (String::new(), inner.chars());
    while let Some(letter) = letters.next() {
        text.push(match letter {
            '\'' => letters.next()?,
            '\\' if engine == Engine::Mysql => match letters.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            },
            other => other,
        });
    }
    Some(text)
}

impl Check {
    /// The texts that it allows, if it is `column IN ('a', 'b')`.
    pub(super) fn choices(&self, engine: Engine, column: &str) -> Option<Vec<String>> {
        let tokens = Script::parse(&self.body, engine).statements.concat();
        let mut words = Cursor::new(engine, &self.body, &tokens).group()?;
        (same(engine, &words.name()?, column) && words.take(&["IN"])).then_some(())?;
        let items = words.group().filter(|_| words.rest.is_empty())?.items();
        items.iter().map(|item| unquote(engine, item.text())).collect()
    }
}
