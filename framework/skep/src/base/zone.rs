//! The site's time zone, in which pages show times and forms read them.

use chrono::{DateTime, Datelike, NaiveDateTime, Offset, TimeZone, Utc};
use chrono_tz::{TZ_VARIANTS, Tz};

/// The rules of every zone are compiled in, so the machine needs no tzdata.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Zone(Tz);

impl Zone {
    pub(crate) const UTC: Self = Self(Tz::UTC);

    /// The zone of an IANA name, whatever its letter case.
    pub(crate) fn named(name: &str) -> Option<Self> {
        TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(name)).copied().map(Self)
    }

    pub(crate) fn name(self) -> &'static str {
        self.0.name()
    }

    pub(crate) fn local(self, time: DateTime<Utc>) -> DateTime<Tz> {
        time.with_timezone(&self.0)
    }

    /// What the clocks show. It is `None` past the ends of the calendar, where `naive_local` panics.
    pub(crate) fn wall(self, time: DateTime<Utc>) -> Option<NaiveDateTime> {
        time.naive_utc().checked_add_offset(self.local(time).offset().fix())
    }

    /// The first moment at which the clocks show `wall`.
    pub(crate) fn moment(self, wall: NaiveDateTime) -> Option<DateTime<Utc>> {
        Some(self.0.from_local_datetime(&wall).earliest()?.to_utc())
    }
}

/// Not every database can hold a year that needs a sign or a fifth digit.
pub(crate) fn is_storable(time: &DateTime<Utc>) -> bool {
    (0..=9999).contains(&time.year())
}
