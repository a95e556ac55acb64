//! When a task runs.

use std::fmt;
use std::time::Duration;

use chrono::{DateTime, SubsecRound, Utc};
use croner::Cron;
use croner::parser::{CronParser, Seconds};
use futures_util::future::BoxFuture;
use tokio_cron_scheduler::{Job, JobSchedulerError};

const LONGEST_INTERVAL: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

#[derive(Debug)]
pub(super) enum Schedule {
    Cron { written: String, with_seconds: String, cron: Box<Cron> },
    Every { seconds: i64, start: DateTime<Utc> },
}

impl Schedule {
    pub(super) fn cron(expression: &str) -> Result<Self, String> {
        let fields: Vec<&str> = expression.split_whitespace().collect();
        let written = fields.join(" ");
        let with_seconds = match fields.as_slice() {
            [_, _, _, _, _] => format!("0 {written}"),
            [_, _, _, _, _, _] => written.clone(),
            [nickname] if nickname.starts_with('@') => written.clone(),
            _ => {
                return Err(format!(
                    "{written:?} is no cron expression; write five fields, or six with the seconds first"
                ));
            }
        };
        // As the scheduler will read it, but with the parser's own message, which that one drops.
        let parser = CronParser::builder().seconds(Seconds::Required).dom_and_dow(true).build();
        let cron = parser
            .parse(&with_seconds)
            .map_err(|error| format!("{written:?} is no cron expression: {error}"))?;
        cron.find_next_occurrence(&Utc::now(), false)
            .map_err(|_| format!("{written:?} names no time that will come"))?;
        Ok(Self::Cron { written, with_seconds, cron: Box::new(cron) })
    }

    pub(super) fn every(interval: Duration) -> Result<Self, String> {
        if interval.is_zero() || interval > LONGEST_INTERVAL {
            return Err("its interval must be from a second to ten years".to_owned());
        }
        Ok(Self::Every {
            seconds: interval.as_secs_f64().ceil() as i64,
            start: Utc::now().trunc_subsecs(0),
        })
    }

    pub(super) fn job(
        &self,
        tick: impl Fn() -> BoxFuture<'static, ()> + Send + Sync + 'static,
    ) -> Result<Job, JobSchedulerError> {
        match self {
            Self::Cron { with_seconds, .. } => {
                Job::new_async(with_seconds.as_str(), move |_, _| tick())
            }
            Self::Every { seconds, .. } => {
                Job::new_repeated_async(Duration::from_secs(seconds.unsigned_abs()), move |_, _| {
                    tick()
                })
            }
        }
    }

    pub(super) fn next_run(&self, now: DateTime<Utc>) -> Option<DateTime<Utc>> {
        match self {
            Self::Cron { cron, .. } => cron.find_next_occurrence(&now.trunc_subsecs(0), false).ok(),
            Self::Every { seconds, start } => {
                let done = (now - *start).num_seconds() / seconds;
                DateTime::from_timestamp(start.timestamp() + (done + 1) * seconds, 0)
            }
        }
    }

    /// The tick that `now` belongs to, in Unix seconds. Every instance finds the same one.
    pub(super) fn tick(&self, now: DateTime<Utc>) -> i64 {
        match self {
            Self::Cron { cron, .. } => cron
                .find_previous_occurrence(&now.trunc_subsecs(0), true)
                .unwrap_or(now)
                .timestamp(),
            Self::Every { seconds, .. } => now.timestamp() / seconds * seconds,
        }
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cron { written, .. } => f.write_str(written),
            Self::Every { seconds, .. } => {
                let units = [(86_400, "d"), (3600, "h"), (60, "m")];
                let (size, unit) =
                    units.into_iter().find(|(size, _)| seconds % size == 0).unwrap_or((1, "s"));
                write!(f, "every {}{unit}", seconds / size)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(time: &str) -> DateTime<Utc> {
        format!("2030-01-01T{time}Z").parse().unwrap()
    }

    #[test]
    fn five_fields_start_at_the_minute_and_six_at_the_second() {
        assert_eq!(
            Schedule::cron("30 6 * * *").unwrap().next_run(at("00:00:00.5")),
            Some(at("06:30:00"))
        );
        assert_eq!(
            Schedule::cron("30 6 * * * *").unwrap().next_run(at("00:00:00.5")),
            Some(at("00:06:30"))
        );
        assert_eq!(
            Schedule::cron("@hourly").unwrap().next_run(at("00:00:00.5")),
            Some(at("01:00:00"))
        );
    }

    #[test]
    fn instances_that_wake_at_different_moments_agree_on_the_tick() {
        for schedule in [Schedule::cron("*/5 * * * *"), Schedule::every(Duration::from_secs(300))] {
            let schedule = schedule.unwrap();
            assert_eq!(schedule.tick(at("00:05:00.1")), at("00:05:00").timestamp());
            assert_eq!(schedule.tick(at("00:05:03.9")), at("00:05:00").timestamp());
        }
    }

    #[test]
    fn a_schedule_that_cannot_run_is_refused() {
        for expression in ["", "* * * *", "61 * * * *", "0 0 30 2 *", "@sometimes"] {
            assert!(Schedule::cron(expression).unwrap_err().contains(expression));
        }
        assert!(Schedule::every(Duration::ZERO).is_err());
    }
}
