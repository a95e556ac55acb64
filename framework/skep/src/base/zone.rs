//! The site's time zone, in which pages show times and forms read them.

use chrono::{DateTime, Datelike, FixedOffset, NaiveDateTime, Offset, TimeZone, Utc};
use chrono_tz::{TZ_VARIANTS, Tz};

use crate::Site;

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

impl Site {
    /// A moment as the clocks in the `time_zone` setting show it.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn today(site: &Site) -> chrono::NaiveDate {
    ///     site.local_time(chrono::Utc::now()).date_naive()
    /// }
    /// ```
    pub fn local_time(&self, time: DateTime<Utc>) -> DateTime<FixedOffset> {
        self.config().time_zone.local(time).fixed_offset()
    }

    /// The moment at which the clocks in the `time_zone` setting show `wall`. If they show it
    /// twice, this is the earlier moment.
    ///
    /// It gives `None` if the clocks skip that time, or if the moment is outside the years 0 to
    /// 9999, which not every database can hold.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use chrono::{DateTime, NaiveDate, Utc};
    /// fn noon(site: &Site, day: NaiveDate) -> Option<DateTime<Utc>> {
    ///     site.time_from_local(day.and_hms_opt(12, 0, 0)?)
    /// }
    /// ```
    pub fn time_from_local(&self, wall: NaiveDateTime) -> Option<DateTime<Utc>> {
        self.config().time_zone.moment(wall).filter(is_storable)
    }
}
