//! The filters for dates and times.

use std::fmt::{Display, Write};

use chrono::{
    DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeZone, Timelike,
};
use tera::{Error, Kwargs, TeraResult, Value};

use crate::base::language::{Language, with_current};
use crate::base::zone::Zone;

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

tokio::task_local! {
    static IN_UTC: ();
}

/// Renders as if the site had no zone, as the admin port does.
pub(crate) fn in_utc<T>(render: impl FnOnce() -> T) -> T {
    IN_UTC.sync_scope((), render)
}

/// The zone of the view that is being rendered.
pub(super) fn zone_in_force(site: Zone) -> Zone {
    if site == Zone::UTC || IN_UTC.try_get().is_ok() { Zone::UTC } else { site }
}

enum Time {
    /// A text with an offset, or Unix seconds.
    Moment(DateTime<FixedOffset>),
    /// A date or a time without an offset, which no zone shifts.
    Wall(NaiveDateTime),
}

/// Formats a date, a time or Unix seconds with strftime's codes. None gives nothing.
pub(super) fn date(value: &Value, args: &Kwargs, zone: Zone) -> TeraResult<String> {
    if value.is_none() {
        return Ok(String::new());
    }

    match parse(value) {
        // Without a zone of the site's, a text keeps its own offset.
        Some(Time::Moment(time)) if zone == Zone::UTC => show(&time, args),
        Some(Time::Moment(time)) => show(&zone.local(time.to_utc()), args),
        Some(Time::Wall(time)) => show(&time.and_utc().fixed_offset(), args),
        None => Err(Error::message(format!("`{value}` is not a date or a time"))),
    }
}

fn show<Z: TimeZone<Offset: Display>>(time: &DateTime<Z>, args: &Kwargs) -> TeraResult<String> {
    let format = args.get::<&str>("format")?;
    let translated =
        with_current(|language| in_language(language.filter(|it| it.has_texts())?, time, format));
    if let Some(text) = translated {
        return Ok(text);
    }
    let Some(format) = format else {
        // The same as `%-d %b %Y`, without reading that for every row of a list.
        return Ok(format!("{} {} {}", time.day(), MONTHS[time.month0() as usize], time.year()));
    };
    let mut text = String::new();
    write!(text, "{}", time.format(format))
        .map_err(|_| Error::message(format!("`{format}` is not a date format")))?;
    Ok(text)
}

/// With the language's names and its default format. Nothing, if the format is not valid.
fn in_language<Z: TimeZone<Offset: Display>>(
    language: &Language,
    time: &DateTime<Z>,
    format: Option<&str>,
) -> Option<String> {
    const DEFAULT: &str = "%-d %b %Y";
    let format = format.or_else(|| language.find(Some("date format"), DEFAULT, None));
    let (mut rest, mut named) = (format.unwrap_or(DEFAULT), String::new());
    while let Some(at) = rest.find('%') {
        let (code, after) = rest[at..].split_at_checked(2)?;
        let context = match code {
            "%B" => Some("month"),
            "%b" | "%h" => Some("short month"),
            "%A" => Some("weekday"),
            "%a" => Some("short weekday"),
            _ => None,
        };
        let name =
            context.and_then(|_| language.find(context, &time.format(code).to_string(), None));
        named += &rest[..at];
        named += &name.map_or_else(|| code.to_owned(), |name| name.replace('%', "%%"));
        rest = after;
    }
    let mut text = String::new();
    write!(text, "{}", time.format(&(named + rest))).ok().map(|()| text)
}

/// A value as an `<input>` of this `type` needs it, because browsers show any other form as empty.
/// What is no date or time stays as it is.
pub(super) fn input_value(value: &Value, args: &Kwargs, zone: Zone) -> TeraResult<Value> {
    // A number counts as Unix seconds only where the site has a zone.
    let Some(text) = value.as_str().or((zone != Zone::UTC).then_some("")) else {
        return Ok(value.clone());
    };
    let wall = || match parse(value)? {
        Time::Moment(time) => zone.wall(time.to_utc()),
        Time::Wall(time) => Some(time),
    };
    // An input holds milliseconds at most.
    let clock = |time: NaiveTime| match time.nanosecond() / 1_000_000 {
        0 => time.format("%H:%M:%S").to_string(),
        _ => time.format("%H:%M:%S%.3f").to_string(),
    };
    let fitted = match args.must_get::<&str>("type")? {
        "datetime-local" => wall().map(|time| format!("{}T{}", time.date(), clock(time.time()))),
        "date" => wall().map(|time| time.date().to_string()),
        "time" if text.contains('.') => text.parse().ok().map(clock),
        _ => None,
    };
    Ok(fitted.map_or_else(|| value.clone(), Value::from))
}

fn parse(value: &Value) -> Option<Time> {
    let Some(text) = value.as_str() else {
        return Some(Time::Moment(DateTime::from_timestamp(value.as_i64()?, 0)?.fixed_offset()));
    };
    DateTime::parse_from_rfc3339(text).ok().map(Time::Moment).or_else(|| {
        let naive =
            text.parse::<NaiveDateTime>().or_else(|_| text.parse::<NaiveDate>().map(Into::into));
        naive.ok().map(Time::Wall)
    })
}
