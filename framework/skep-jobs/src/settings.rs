//! The part's keys in `app.conf`.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;

use crate::registry::Registry;
use crate::store::BATCH;

const DEFAULT_CONCURRENCY: usize = 5;

#[derive(Deserialize)]
pub(crate) struct Settings {
    jobs_in_server: Option<bool>,
    #[serde(default)]
    jobs_queues: Vec<String>,
    jobs_lease: Option<Duration>,
    jobs_keep_finished: Option<Duration>,
}

impl Settings {
    pub(crate) fn in_server(&self) -> bool {
        self.jobs_in_server.unwrap_or(true)
    }

    pub(crate) fn keep_finished(&self) -> Duration {
        self.jobs_keep_finished.unwrap_or(Duration::from_secs(24 * 3600))
    }

    pub(crate) fn lease(&self) -> Result<Duration, String> {
        let lease = self.jobs_lease.unwrap_or(Duration::from_secs(60));
        match lease >= Duration::from_secs(1) {
            true => Ok(lease),
            false => Err(format!("is {lease:?}, which is too short to renew; use 1s or more")),
        }
    }

    /// Every queue, and how many of its jobs this process runs at once.
    pub(crate) fn queues(
        &self,
        registry: &Registry,
    ) -> Result<BTreeMap<&'static str, usize>, String> {
        let names = registry.kinds.iter().map(|kind| kind.queue).chain(["default"]);
        let mut queues: BTreeMap<_, _> = names.map(|name| (name, DEFAULT_CONCURRENCY)).collect();
        queues.extend(&registry.limits);
        let mut named = Vec::new();
        for item in self.jobs_queues.iter().flat_map(|items| items.split(',')).map(str::trim) {
            let pair = item.rsplit_once(':');
            let pair = pair.and_then(|(name, limit)| Some((name.trim(), limit.trim().parse().ok()?)));
            let Some((name, limit)) = pair else {
                return Err(format!("has {item:?}; write a queue and a number, as in `default:5`"));
            };
            let Some(slot) = queues.get_mut(name) else {
                let known = Vec::from_iter(queues.into_keys()).join(", ");
                return Err(format!("names the queue {name:?}, but the app has only {known}"));
            };
            if named.contains(&name) {
                return Err(format!("names the queue {name:?} twice"));
            }
            named.push(name);
            *slot = limit;
        }
        match queues.iter().find(|(_, limit)| **limit > BATCH) {
            Some((name, limit)) => Err(format!(
                "or `Jobs::queue` lets {name:?} run {limit} jobs at once; the most is {BATCH}"
            )),
            None => Ok(queues),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::IndexedRandom;
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn any_list_of_queues_is_honoured_or_refused() {
        let pieces = ["default", "default:", ":", ",", " ", "7", "0", "-", "é", "99999999999999999999"];
        let (mut random, mut honoured) = (StdRng::seed_from_u64(1), 0);
        for _ in 0..5000 {
            let text: String = (0..3).filter_map(|_| pieces.choose(&mut random).copied()).collect();
            let settings = serde_json::json!({ "jobs_queues": [text] });
            let settings: Settings = serde_json::from_value(settings).expect("settings");
            if let Ok(queues) = settings.queues(&Registry::default()) {
                let digits: String = text.chars().filter(char::is_ascii_digit).collect();
                assert_eq!(Ok(queues["default"]), digits.parse(), "{text}");
                honoured += 1;
            }
        }
        assert!(honoured > 0);
    }
}
