//! Carries dates and times across, in the form that the target's engine stores them.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};

use super::convert::{End, ROUNDED};
use crate::address::Zone;
use crate::{Engine, Kind};

/// How the two databases tell the time in one column.
pub(super) struct Clock {
    /// Whether it holds a moment. Any other time reads the same in every zone.
    pub(super) is_moment: bool,
    pub(super) from: Option<Zone>,
    pub(super) to: Option<Zone>,
}

impl Clock {
    pub(super) fn changes_zone(&self) -> bool {
        self.from != self.to
    }

    pub(super) fn date_time(&self, text: &str, to: End<'_>) -> Result<String, String> {
        let (time, is_utc) = parse(text).ok_or("it is not a date with a time")?;
        check_fraction(time.time(), to)?;
        let wall = match (self.is_moment, is_utc) {
            (false, false) => time,
            (false, true) => wall_time(self.from, time.and_utc()),
            (true, _) => {
                let at = moment(self.from.filter(|_| !is_utc), time);
                if has_zone(to) {
                    return Ok(format!("{}+00", at.naive_utc()));
                }
                if moment(self.to, wall_time(self.to, at)) != at {
                    return Err("the clocks of the target's zone show that time twice".into());
                }
                wall_time(self.to, at)
            }
        };
        Ok(match has_zone(to) {
            true => format!("{}+00", moment(self.to, wall).naive_utc()),
            false => wall.to_string(),
        })
    }
}

fn has_zone(end: End<'_>) -> bool {
    end.engine == Engine::Postgres && end.column.kind == Some(Kind::Timestamp)
}

fn moment(zone: Option<Zone>, wall: NaiveDateTime) -> DateTime<Utc> {
    zone.map_or(wall.and_utc(), |zone| zone.moment(wall))
}

fn wall_time(zone: Option<Zone>, moment: DateTime<Utc>) -> NaiveDateTime {
    zone.map_or(moment.naive_utc(), |zone| zone.wall_time(moment))
}

/// The time, and whether the text named an offset, which makes it UTC.
fn parse(text: &str) -> Option<(NaiveDateTime, bool)> {
    let text = text.replacen('T', " ", 1);
    let midnight = || text.parse::<NaiveDate>().map(NaiveDateTime::from);
    let plain = NaiveDateTime::parse_from_str(&text, "%F %T%.f").or_else(|_| midnight());
    let zoned = || DateTime::parse_from_str(&text, "%F %T%.f%#z").map(|at| (at.naive_utc(), true));
    plain.map(|time| (time, false)).or_else(|_| zoned()).ok()
}

pub(super) fn date(text: &str) -> Result<String, String> {
    match parse(text).ok_or("it is not a date")? {
        (time, _) if time.time() == NaiveTime::MIN => Ok(time.date().to_string()),
        _ => Err("its time of day would be cut".into()),
    }
}

pub(super) fn time(text: &str, to: End<'_>) -> Result<String, String> {
    let time = text.parse().map_err(|_| "it is not a time of day")?;
    check_fraction(time, to).map(|()| time.to_string())
}

fn check_fraction(time: NaiveTime, to: End<'_>) -> Result<(), String> {
    let places = match (to.engine, to.column.sizes().first()) {
        (Engine::Sqlite, _) => return Ok(()),
        (_, Some(&places)) => places.clamp(0, 6) as u32,
        (Engine::Postgres, None) => 6,
        (Engine::Mysql, None) => 0,
    };
    match time.nanosecond() {
        1_000_000_000.. => Err("it is a leap second".into()),
        nanos if nanos.is_multiple_of(10_u32.pow(9 - places)) => Ok(()),
        _ => Err(format!("{ROUNDED} to {places} digits after the second")),
    }
}
