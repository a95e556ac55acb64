//! The zone of a database that keeps local times in columns which store no zone.

use chrono::{DateTime, FixedOffset, NaiveDateTime, Offset, TimeDelta, TimeZone, Utc};
use chrono_tz::Tz;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Zone {
    Named(Tz),
    Fixed(FixedOffset),
}

impl Zone {
    /// Reads `Asia/Shanghai`, `+08:00`, `GMT+8`, `UTC` or `Local`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        // A `+` that was not percent-encoded arrives as a space.
        let text = text.trim_matches(['\'', '"']).replace(' ', "+");
        if text.eq_ignore_ascii_case("local") {
            let name = std::env::var("TZ").ok().or_else(|| iana_time_zone::get_timezone().ok());
            let name = name.filter(|name| !name.is_empty()).unwrap_or_else(|| "UTC".into());
            return name.trim_start_matches(':').parse().ok().map(Self::Named);
        }
        let named =
            chrono_tz::TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(&text));
        if let Some(zone) = named.or((text == "Z").then_some(&Tz::UTC)) {
            return Some(Self::Named(*zone));
        }
        let offset = text.trim_start_matches("GMT").trim_start_matches("UTC");
        let (sign, digits) = offset.split_at_checked(1)?;
        let (hours, minutes) = digits.split_once(':').unwrap_or((digits, "00"));
        format!("{sign}{hours:0>2}:{minutes}").parse().ok().map(Self::Fixed)
    }

    fn offset(self, moment: DateTime<Utc>) -> FixedOffset {
        match self {
            Self::Named(zone) => zone.offset_from_utc_datetime(&moment.naive_utc()).fix(),
            Self::Fixed(offset) => offset,
        }
    }

    /// Its offset, unless that changes within a year of today.
    pub(crate) fn steady_offset(self) -> Option<FixedOffset> {
        let now = Utc::now();
        let mut offsets = (-26..=26).map(|weeks| self.offset(now + TimeDelta::weeks(2 * weeks)));
        offsets.all(|offset| offset == self.offset(now)).then(|| self.offset(now))
    }

    pub(super) fn is_utc(self) -> bool {
        self.steady_offset() == Some(Utc.fix())
    }

    pub(super) fn agrees_with(self, other: Self) -> bool {
        self == other || self.steady_offset().is_some_and(|own| other.steady_offset() == Some(own))
    }

    pub(crate) fn wall_time(self, moment: DateTime<Utc>) -> NaiveDateTime {
        let utc = moment.naive_utc();
        utc.checked_add_offset(self.offset(moment)).unwrap_or(utc)
    }

    /// Of a time that the clocks showed twice, the first.
    pub(crate) fn moment(self, wall: NaiveDateTime) -> DateTime<Utc> {
        let exact = match self {
            Self::Named(zone) => {
                zone.offset_from_local_datetime(&wall).earliest().map(|at| at.fix())
            }
            Self::Fixed(offset) => Some(offset),
        };
        let offset = exact.unwrap_or_else(|| self.offset(wall.and_utc()));
        wall.checked_sub_offset(offset).unwrap_or(wall).and_utc()
    }
}

impl std::fmt::Display for Zone {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Named(zone) => f.write_str(zone.name()),
            Self::Fixed(offset) => offset.fmt(f),
        }
    }
}
