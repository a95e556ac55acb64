//! The filters for dates and times.

use std::fmt::Write;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Timelike};
use tera::{Error, Kwargs, State, TeraResult, Value};

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// Formats a date, a time or Unix seconds with strftime's codes. None gives nothing.
pub(super) fn date(value: &Value, args: Kwargs, _: &State) -> TeraResult<String> {
    if value.is_none() {
        return Ok(String::new());
    }

    let time =
        parse(value).ok_or_else(|| Error::message(format!("`{value}` is not a date or a time")))?;
    let Some(format) = args.get::<&str>("format")? else {
        // The same as `%-d %b %Y`, without reading that for every row of a list.
        return Ok(format!("{} {} {}", time.day(), MONTHS[time.month0() as usize], time.year()));
    };
    let mut text = String::new();
    write!(text, "{}", time.format(format))
        .map_err(|_| Error::message(format!("`{format}` is not a date format")))?;
    Ok(text)
}

/// A value as an `<input>` of this `type` needs it, because browsers show any other form as empty.
/// What is no date or time stays as it is.
pub(super) fn input_value(value: &Value, args: Kwargs, _: &State) -> TeraResult<Value> {
    let Some(text) = value.as_str() else { return Ok(value.clone()) };
    // An input holds milliseconds at most.
    let clock = |time: NaiveTime| match time.nanosecond() / 1_000_000 {
        0 => time.format("%H:%M:%S").to_string(),
        _ => time.format("%H:%M:%S%.3f").to_string(),
    };
    let fitted = match args.must_get::<&str>("type")? {
        "datetime-local" => parse(value)
            .map(|time| time.naive_utc())
            .map(|time| format!("{}T{}", time.date(), clock(time.time()))),
        "date" => parse(value).map(|time| time.naive_utc().date().to_string()),
        "time" if text.contains('.') => text.parse().ok().map(clock),
        _ => None,
    };
    Ok(fitted.map_or_else(|| value.clone(), Value::from))
}

fn parse(value: &Value) -> Option<DateTime<FixedOffset>> {
    let Some(text) = value.as_str() else {
        return Some(DateTime::from_timestamp(value.as_i64()?, 0)?.fixed_offset());
    };
    DateTime::parse_from_rfc3339(text).ok().or_else(|| {
        let naive =
            text.parse::<NaiveDateTime>().or_else(|_| text.parse::<NaiveDate>().map(Into::into));
        Some(naive.ok()?.and_utc().fixed_offset())
    })
}
