//! Converts between moments and what the clocks show in the site's time zone.

use chrono::{DateTime, FixedOffset, NaiveDateTime, Utc};

use super::zone::is_storable;
use crate::Site;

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
