//! Request statistics by method and route pattern. The rows are bounded by the route table.

mod figures;
mod timeline;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use actix_web::http::Method;

pub(crate) use figures::{BUCKETS, Figures};
pub(crate) use timeline::Second;

use self::timeline::Timeline;
use crate::Site;
use crate::base::lock::lock;
use crate::base::route_row::RouteRow;

static METHODS: [Method; 9] = [
    Method::GET,
    Method::POST,
    Method::HEAD,
    Method::PUT,
    Method::PATCH,
    Method::DELETE,
    Method::OPTIONS,
    Method::TRACE,
    Method::CONNECT,
];

/// What answered a request.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    Route(usize),
    Static,
    Unmatched,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Key {
    Route { route: usize, method: usize },
    Static,
    Unmatched,
    UnknownMethod,
}

/// One worker's counts. Only that worker and the admin port ever lock them.
#[derive(Default)]
struct Shard {
    rows: BTreeMap<Key, Figures>,
    /// Every row together, since the timeline last took them.
    recent: Figures,
}

pub(crate) struct Stats {
    routes: Vec<RouteRow>,
    shards: Mutex<Vec<Arc<Mutex<Shard>>>>,
    timeline: Mutex<Timeline>,
    pub(crate) started: Instant,
}

/// A worker's own handle for counting.
pub(crate) struct Recorder(Arc<Mutex<Shard>>);

/// All workers' figures for one method and pattern.
pub(crate) struct Row {
    pub(crate) method: &'static str,
    pub(crate) pattern: String,
    pub(crate) controller: String,
    /// Requests a second, over the last few.
    pub(crate) qps: f64,
    pub(crate) figures: Figures,
}

impl Recorder {
    pub(crate) fn record(
        &self,
        method: &Method,
        target: Target,
        status: u16,
        elapsed: Duration,
        (queries, in_database): (u64, Duration),
    ) {
        let key = match (METHODS.iter().position(|known| known == method), target) {
            (None, _) => Key::UnknownMethod,
            (Some(method), Target::Route(route)) => Key::Route { route, method },
            (_, Target::Static) => Key::Static,
            (_, Target::Unmatched) => Key::Unmatched,
        };
        let mut shard = lock(&self.0);
        let row = shard.rows.entry(key).or_default();
        row.record(status, elapsed);
        row.record_queries(queries, in_database.as_nanos() as u64);
        shard.recent.record(status, elapsed);
    }
}

impl Stats {
    pub(crate) fn new(routes: &[RouteRow]) -> Self {
        let (shards, timeline) = (Mutex::default(), Mutex::new(Timeline::new()));
        Self { routes: routes.to_vec(), shards, timeline, started: Instant::now() }
    }

    pub(crate) fn recorder(&self) -> Recorder {
        Recorder(Arc::clone(lock(&self.shards).push_mut(Arc::default())))
    }

    /// The rows that have had a request, exact at this moment.
    pub(crate) fn rows(&self) -> Vec<Row> {
        let timeline = lock(&self.timeline);
        let mut merged: BTreeMap<Key, Figures> = BTreeMap::new();
        for shard in lock(&self.shards).iter() {
            for (key, figures) in &lock(shard).rows {
                merged.entry(*key).or_default().add(figures);
            }
        }
        let mut rows: BTreeMap<(String, &str), Row> = BTreeMap::new();
        for (key, figures) in merged {
            let (method, pattern, controller) = self.describe(key);
            // An explicit route and an auto route can share a pattern, and then share a row.
            let row = rows.entry((pattern.to_owned(), method)).or_insert_with(|| {
                let (pattern, controller) = (pattern.to_owned(), controller.to_owned());
                Row { method, pattern, controller, qps: 0.0, figures: Figures::default() }
            });
            row.qps += timeline.rate(key, figures.times);
            row.figures.add(&figures);
        }
        rows.into_values().collect()
    }

    /// Closes one second of the timeline.
    pub(crate) fn sample(&self) {
        let mut timeline = lock(&self.timeline);
        let (mut recent, mut counts) = (Figures::default(), HashMap::new());
        for shard in lock(&self.shards).iter() {
            let mut shard = lock(shard);
            recent.add(&std::mem::take(&mut shard.recent));
            shard
                .rows
                .iter()
                .for_each(|(key, figures)| *counts.entry(*key).or_default() += figures.times);
        }
        timeline.push(&recent, counts);
    }

    /// The last minutes, oldest first.
    pub(crate) fn timeline(&self) -> Vec<Second> {
        lock(&self.timeline).seconds()
    }

    fn describe(&self, key: Key) -> (&'static str, &str, &str) {
        match key {
            Key::Route { route, method } => {
                (METHODS[method].as_str(), &self.routes[route].pattern, &self.routes[route].action)
            }
            Key::Static => ("*", "(static)", ""),
            Key::Unmatched => ("*", "(unmatched)", ""),
            Key::UnknownMethod => ("*", "(unknown method)", ""),
        }
    }
}

impl Site {
    pub(crate) fn stats(&self) -> &Stats {
        self.system()
    }
}
