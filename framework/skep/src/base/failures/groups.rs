//! Counts the errors that are alike, in a list of bounded length.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::ErrorReport;

const MOST_GROUPS: usize = 200;
const MOST_IDS: usize = 20;
/// Also ends a circle, such as a hook that enqueues a job that fails.
const MOST_REPORTS_A_MINUTE: u32 = 10;

#[derive(Clone, Serialize)]
pub(crate) struct Group {
    #[serde(flatten)]
    latest: ErrorReport,
    /// The latest first.
    pub(crate) request_ids: VecDeque<String>,
    #[serde(skip)]
    shape: String,
    /// When the current minute began, and the errors since.
    #[serde(skip)]
    minute: (Instant, u32),
}

/// The latest first.
#[derive(Default)]
pub(super) struct Groups(VecDeque<Group>);

impl Groups {
    /// Returns the report with its group's figures, unless the hooks have heard enough of it.
    pub(super) fn add(&mut self, shape: String, mut report: ErrorReport) -> Option<ErrorReport> {
        let place = self.0.iter().position(|Group { latest, shape: known, .. }| {
            (latest.status, &latest.route, known) == (report.status, &report.route, &shape)
        });
        let (mut request_ids, mut minute) = (VecDeque::new(), (Instant::now(), 1));
        if let Some(earlier) = place.and_then(|place| self.0.remove(place)) {
            report.times += earlier.latest.times;
            report.first_seen = earlier.latest.first_seen;
            request_ids = earlier.request_ids;
            let (start, count) = earlier.minute;
            if start.elapsed() < Duration::from_secs(60) {
                minute = (start, count.saturating_add(1));
            }
        }
        if let Some(id) = &report.request_id {
            request_ids.truncate(MOST_IDS - 1);
            request_ids.push_front(id.clone());
        }
        let news = (minute.1 <= MOST_REPORTS_A_MINUTE).then(|| report.clone());
        self.0.truncate(MOST_GROUPS - 1);
        self.0.push_front(Group { latest: report, request_ids, shape, minute });
        news
    }

    pub(super) fn list(&self) -> Vec<Group> {
        self.0.iter().cloned().collect()
    }
}
