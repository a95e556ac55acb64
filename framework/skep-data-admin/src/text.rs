//! A value as a page or an input shows it, and back again.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, SubsecRound};
use skep::orm::{About, Kind, Value};
use skep::{Site, t};

const LONGEST_LABEL: usize = 100;

pub(crate) fn shorten(text: &str) -> String {
    match text.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// For a reader, with a moment in the site's zone.
pub(crate) fn shown(site: &Site, value: &Value) -> String {
    match value {
        Value::Bool(flag) => {
            if *flag {
                t!("Yes")
            } else {
                t!("No")
            }
        }
        Value::DateTime(time) => time.trunc_subsecs(0).to_string(),
        Value::Timestamp(time) => site.local_time(*time).naive_local().trunc_subsecs(0).to_string(),
        other => other.to_text(),
    }
}

/// As the value of an input, which a browser sends back in this very form if it is left alone.
pub(crate) fn input(site: &Site, value: &Value) -> String {
    let wall = |time: NaiveDateTime| format!("{:?}", time.trunc_subsecs(0));
    match value {
        Value::Time(time) => time.trunc_subsecs(0).to_string(),
        Value::DateTime(time) => wall(*time),
        Value::Timestamp(time) => wall(site.local_time(*time).naive_local()),
        other => lines(&other.to_text()),
    }
}

/// Browsers send every line break as CRLF.
pub(crate) fn lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Reads a value of this column's type, or says what was expected.
pub(crate) fn parse(site: &Site, column: &About, text: &str) -> Result<Value, &'static str> {
    let short = text.trim();
    let day =
        |text: &str| text.parse().ok().filter(|day: &NaiveDate| (1..=9999).contains(&day.year()));
    let clock =
        |text: &str| text.parse().or_else(|_| NaiveTime::parse_from_str(text, "%H:%M")).ok();
    let wall = || {
        let both =
            short.split_once(['T', ' ']).and_then(|(on, at)| Some(day(on)?.and_time(clock(at)?)));
        both.ok_or("Enter a date and a time.")
    };
    match column.kind {
        Kind::Text if text.contains('\0') => Err("Remove the NUL character."),
        Kind::Text if column.choices.is_empty() || column.choices.contains(&text) => {
            Ok(Value::Text(text.into()))
        }
        Kind::Text => Err("Choose one of the values that are offered."),
        Kind::Bool => match short {
            "true" | "on" | "yes" | "1" => Ok(Value::Bool(true)),
            "false" | "off" | "no" | "0" | "" => Ok(Value::Bool(false)),
            _ => Err("Choose yes or no."),
        },
        Kind::Int => short.parse().map(Value::Int).or(Err("Enter a whole number.")),
        Kind::Unsigned => short.parse().map(Value::Unsigned).or(Err("Enter a whole number.")),
        Kind::Float => {
            let number = short.parse().ok().filter(|number: &f64| number.is_finite());
            number.map(Value::Float).ok_or("Enter a number.")
        }
        Kind::Decimal => short.parse().map(Value::Decimal).or(Err("Enter a number.")),
        Kind::Date => day(short).map(Value::Date).ok_or("Enter a date."),
        Kind::Time => clock(short).map(Value::Time).ok_or("Enter a time."),
        Kind::DateTime => wall().map(Value::DateTime),
        Kind::Timestamp => {
            let time = site.time_from_local(wall()?);
            time.map(Value::Timestamp).ok_or("The clocks skip this time. Choose another.")
        }
        Kind::Uuid => short.parse().map(Value::Uuid).or(Err("Enter a UUID.")),
        Kind::Json => serde_json::from_str(text).map(Value::Json).or(Err("Enter valid JSON.")),
        _ => Err("This kind of value cannot be entered here."),
    }
}
