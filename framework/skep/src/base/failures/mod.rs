//! The site's recent errors, grouped by route and cause, for `/errors` and the app's hooks.

mod clean;
mod groups;
mod hooks;
mod quotes;
#[cfg(test)]
mod tests;

use std::sync::Mutex;

use chrono::{DateTime, SubsecRound, Utc};
use serde::Serialize;

use self::clean::{Cleaner, shorten};
pub(crate) use self::groups::Group;
use self::groups::Groups;
pub(crate) use self::hooks::ErrorHook;
use self::hooks::Hooks;
use crate::base::config::Config;
use crate::base::error::describe;
use crate::base::lock::lock;
use crate::{BoxError, Site};

/// One error, as the admin port's `/errors` shows it. [`App::on_error`](crate::App::on_error) gets it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ErrorReport {
    /// The cause on one line, without quoted values, mail addresses or secrets.
    pub message: String,
    /// The route's pattern, or else what failed, such as `task cleanup` or `job send_mail`.
    pub route: String,
    /// The error's status, if a request failed.
    pub status: Option<u16>,
    /// The id that the visitor saw, if a request failed.
    pub request_id: Option<String>,
    /// How often this cause has come up on this route, this time included.
    pub times: u64,
    /// When it first came up.
    pub first_seen: DateTime<Utc>,
    /// When it came up this time.
    pub last_seen: DateTime<Utc>,
}

pub(crate) struct Failures {
    cleaner: Cleaner,
    groups: Mutex<Groups>,
    hooks: Option<Hooks>,
}

impl Failures {
    pub(crate) fn new(config: &Config, hooks: Vec<ErrorHook>) -> std::io::Result<Self> {
        let hooks = (!hooks.is_empty()).then(|| Hooks::start(hooks)).transpose()?;
        Ok(Self { cleaner: Cleaner::new(config.secrets()), groups: Mutex::default(), hooks })
    }

    /// The latest first.
    pub(crate) fn list(&self) -> Vec<Group> {
        lock(&self.groups).list()
    }
}

impl Site {
    /// Lists an error on the admin port's `/errors`, and passes it to the hooks of
    /// [`App::on_error`](crate::App::on_error). It returns at once, and does not log the error.
    ///
    /// `origin` names the work that failed. It is shown as it is, so keep ids and values out of it.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn read_rates(site: &Site) -> String {
    ///     std::fs::read_to_string("rates.csv").unwrap_or_else(|error| {
    ///         site.report_error("exchange rates", error);
    ///         String::new()
    ///     })
    /// }
    /// ```
    pub fn report_error(&self, origin: &str, error: impl Into<BoxError>) {
        self.record_failure(origin, &describe(&*error.into()), None);
    }

    /// `request` is the status and the id of the request that failed.
    pub(crate) fn record_failure(&self, route: &str, cause: &str, request: Option<(u16, &str)>) {
        let failures = self.failures();
        let (message, now) = (failures.cleaner.clean(cause), Utc::now().trunc_subsecs(3));
        let report = ErrorReport {
            message: shorten(&message),
            route: shorten(route),
            status: request.map(|(status, _)| status),
            request_id: request.map(|(_, id)| id.to_owned()),
            times: 1,
            first_seen: now,
            last_seen: now,
        };
        let shape = clean::shape(&message);
        let news = lock(&failures.groups).add(shape, report);
        if let (Some(hooks), Some(report)) = (&failures.hooks, news) {
            hooks.offer(self, report);
        }
    }

    pub(crate) fn failures(&self) -> &Failures {
        self.system()
    }
}
