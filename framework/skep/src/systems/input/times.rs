//! Turns a date and a time, as a browser sends them, into the text that chrono's types read.

use chrono::{DateTime, NaiveDateTime, Utc};

use super::bind::Misfit;
use crate::base::zone::{Zone, is_storable};

const FULL: &str = "%Y-%m-%dT%H:%M:%S%.f";

/// A browser sends no zone, and leaves off seconds that are zero.
fn wall_time(text: &str) -> Option<NaiveDateTime> {
    let read = |format| NaiveDateTime::parse_from_str(text, format).ok();
    read("%Y-%m-%dT%H:%M").or_else(|| read(FULL))
}

/// The text for a `NaiveDateTime`, or `None` to read it as it was sent.
pub(super) fn for_wall_time(text: &str) -> Option<String> {
    Some(wall_time(text)?.format(FULL).to_string())
}

/// The text for a `DateTime`, or `None` to read it as it was sent.
pub(super) fn for_moment(text: &str, zone: Zone) -> Result<Option<String>, Misfit> {
    let storable = |moment: DateTime<Utc>| match is_storable(&moment) {
        true => Ok(moment),
        false => Err(Misfit::Message("This time is out of range.".into())),
    };
    let Some(wall) = wall_time(text) else {
        // An offset can push a time over the end of a year too.
        text.parse().ok().map(storable).transpose()?;
        return Ok(None);
    };
    let moment = zone.moment(wall).ok_or_else(|| {
        Misfit::Message(format!("The clocks in {} skip this time. Choose another.", zone.name()))
    })?;
    Ok(Some(format!("{}Z", storable(moment)?.format(FULL))))
}
