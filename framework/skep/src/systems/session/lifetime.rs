//! When a session ends, and when its expiry is worth writing again. Times are Unix milliseconds.

use std::time::Duration;

const LONGEST_REFRESH_STEP: i64 = 60_000;
/// Browsers, file systems and Redis all have a last date; none is this near.
const LONGEST_LIFETIME: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

pub(super) fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Lifetime {
    idle: i64,
    absolute: i64,
}

impl Lifetime {
    pub(super) fn new(idle: Duration, absolute: Duration) -> Self {
        let millis = |duration: Duration| duration.min(LONGEST_LIFETIME).as_millis() as i64;
        Self { idle: millis(idle), absolute: millis(absolute) }
    }

    /// The expiry of a session that is used at `now`.
    pub(super) fn expiry(self, created_at: i64, now: i64) -> i64 {
        (now + self.idle).min(created_at.saturating_add(self.absolute))
    }

    pub(super) fn is_over(self, created_at: i64, expires_at: i64, now: i64) -> bool {
        expires_at.min(self.expiry(created_at, now)) <= now
    }

    /// The new expiry, once it is far enough from the stored one to be worth a write.
    /// It is earlier than the stored one if the settings have been shortened.
    pub(super) fn refresh(self, created_at: i64, expires_at: i64, now: i64) -> Option<i64> {
        let expiry = self.expiry(created_at, now);
        let step = (self.idle / 10).min(LONGEST_REFRESH_STEP);
        (expiry.abs_diff(expires_at) > step.unsigned_abs()).then_some(expiry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lifetime(idle: u64, absolute: u64) -> Lifetime {
        Lifetime::new(Duration::from_secs(idle), Duration::from_secs(absolute))
    }

    #[test]
    fn the_expiry_moves_after_a_tenth_of_the_idle_time_or_a_minute() {
        assert_eq!(lifetime(2, 100).refresh(0, 2000, 200), None);
        assert_eq!(lifetime(2, 100).refresh(0, 2000, 201), Some(2201));
        assert_eq!(lifetime(3600, 9000).refresh(0, 3_600_000, 60_000), None);
        assert_eq!(lifetime(3600, 9000).refresh(0, 3_600_000, 60_001), Some(3_660_001));
    }

    #[test]
    fn the_expiry_never_passes_the_absolute_lifetime() {
        assert_eq!(lifetime(2, 3).refresh(0, 2000, 1900), Some(3000));
        assert_eq!(lifetime(2, 3).refresh(0, 3000, 2900), None);
        assert!(!lifetime(2, 3).is_over(0, 3000, 2999));
        assert!(lifetime(2, 3).is_over(0, 3000, 3000));
    }

    #[test]
    fn shortened_settings_reach_existing_sessions() {
        assert_eq!(lifetime(2, 100).refresh(0, 3_600_000, 1000), Some(3000));
        assert!(lifetime(2, 100).is_over(0, 3_600_000, 100_000));
    }

    #[test]
    fn extreme_values_do_not_overflow() {
        let endless = Lifetime::new(Duration::MAX, Duration::MAX);
        assert!(!endless.is_over(i64::MAX, i64::MAX, now()));
        assert!(endless.refresh(now(), i64::MIN, now()).is_some());
    }
}
