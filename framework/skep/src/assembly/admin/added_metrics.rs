//! The figures that an app or a part adds to `/metrics`.

use std::sync::Arc;

use futures_util::future::{BoxFuture, join_all};
use tokio::time::timeout;

use super::Console;
use crate::actions::health::TIME_LIMIT;
use crate::base::error::describe;
use crate::orm::quietly;
use crate::{BoxError, Site};

pub(crate) type ReadMetrics =
    Arc<dyn Fn(Site) -> BoxFuture<'static, Result<Vec<Metric>, BoxError>> + Send + Sync>;

/// One figure for Prometheus. It is a counter if its name ends in `_total`, and else a gauge.
///
/// ```
/// # use skep::prelude::*;
/// let app = App::new().metrics(async |site: Site| {
///     let (open,): (u32,) = sql("SELECT COUNT(*) FROM orders").fetch_one(site.db()).await?;
///     Ok(vec![skep::Metric::new("shop_orders", "Orders.", open.into()).label("state", "open")])
/// });
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Metric {
    pub(super) name: &'static str,
    pub(super) help: &'static str,
    pub(super) value: f64,
    pub(super) labels: Vec<(&'static str, String)>,
}

impl Metric {
    /// Figures of one name form a family, and must differ in their labels.
    pub fn new(name: &'static str, help: &'static str, value: f64) -> Self {
        Self { name, help, value, labels: Vec::new() }
    }

    /// Adds a label, whose value may be any text.
    pub fn label(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.labels.push((name, value.into()));
        self
    }

    /// One bad name would make Prometheus refuse the whole page.
    fn is_well_named(&self) -> bool {
        let is_plain = |name: &str| {
            name.starts_with(|first: char| !first.is_ascii_digit())
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        is_plain(self.name) && self.labels.iter().all(|(name, _)| is_plain(name))
    }
}

impl Console {
    /// By name.
    pub(super) async fn added_metrics(&self) -> Vec<Metric> {
        let readers = self.site.system::<Vec<ReadMetrics>>().iter().cloned();
        let reads = readers.map(async |read| {
            let site = self.site.clone();
            let work = self
                .task_runtime
                .spawn(async move { timeout(TIME_LIMIT, quietly(read(site))).await });
            let metrics = timeout(TIME_LIMIT, work).await????;
            match metrics.iter().find(|metric| !metric.is_well_named()) {
                Some(bad) => Err(format!("`{}` or one of its labels is misnamed", bad.name).into()),
                None => Ok::<_, BoxError>(metrics),
            }
        });
        let mut all = Vec::new();
        for outcome in join_all(reads).await {
            match outcome {
                Ok(metrics) => all.extend(metrics),
                Err(error) => tracing::warn!("some metrics are left out: {}", describe(&*error)),
            }
        }
        all.sort_by_key(|metric| metric.name);
        all
    }
}
