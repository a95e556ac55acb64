//! The figures in Prometheus's text format.

use actix_web::web::Data;
use prometheus::TextEncoder;
use prometheus::proto::{
    Bucket, Counter, Gauge, Histogram, LabelPair, Metric, MetricFamily, MetricType,
};

use super::Console;
use super::process::Process;
use crate::Response;
use crate::systems::stats::{BUCKETS, Row};

fn label(name: &str, value: &str) -> LabelPair {
    let mut label = LabelPair::default();
    label.set_name(name.into());
    label.set_value(value.into());
    label
}

fn route(row: &Row) -> Vec<LabelPair> {
    vec![label("method", row.method), label("route", &row.pattern)]
}

/// Serves as a counter or as a gauge: the family's kind decides.
fn sample(labels: Vec<LabelPair>, value: f64) -> Metric {
    let (mut counter, mut gauge) = (Counter::default(), Gauge::default());
    counter.set_value(value);
    gauge.set_value(value);
    let mut metric = Metric::from_label(labels);
    metric.set_counter(counter);
    metric.set_gauge(gauge);
    metric
}

fn latency(row: &Row) -> Metric {
    let mut below = 0;
    let buckets = BUCKETS.into_iter().zip(row.figures.buckets).map(|(bound, count)| {
        below += count;
        let mut bucket = Bucket::default();
        bucket.set_upper_bound(bound as f64 / 1e6);
        bucket.set_cumulative_count(below);
        bucket
    });
    let mut histogram = Histogram::default();
    histogram.set_bucket(buckets.collect());
    histogram.set_sample_sum(row.figures.total as f64 / 1e9);
    histogram.set_sample_count(row.figures.times);
    let mut metric = Metric::from_label(route(row));
    metric.set_histogram(histogram);
    metric
}

/// A family whose name tells its kind.
fn family(name: &str, help: &str, metrics: impl IntoIterator<Item = Metric>) -> MetricFamily {
    let mut family = MetricFamily::default();
    family.set_name(name.into());
    family.set_help(help.into());
    family.set_field_type(match name {
        _ if name.ends_with("_total") => MetricType::COUNTER,
        "http_request_duration_seconds" => MetricType::HISTOGRAM,
        _ => MetricType::GAUGE,
    });
    family.set_metric(metrics.into_iter().collect());
    family
}

fn single(name: &str, help: &str, value: impl Into<Option<f64>>) -> MetricFamily {
    family(name, help, value.into().map(|value| sample(Vec::new(), value)))
}

pub(super) async fn page(console: Data<Console>) -> Response {
    let site = &console.site;
    let (rows, pool, process) = (site.stats().rows(), site.db().status(), Process::read());
    let requests = rows.iter().map(|row| sample(route(row), row.figures.times as f64));
    let errors = rows.iter().map(|row| sample(route(row), row.figures.errors as f64));
    let states = [("in_use", pool.in_use), ("idle", pool.idle)]
        .map(|(state, count)| sample(vec![label("state", state)], count as f64));
    let (mut runs, mut failures) = (Vec::new(), Vec::new());
    for task in site.tasks().list() {
        let labels = vec![label("task", &task.name)];
        runs.push(sample(labels.clone(), task.history.runs as f64));
        failures.push(sample(labels, task.history.failures as f64));
    }
    let collected = site.sessions().collected() as f64;
    let uptime = site.stats().started.elapsed().as_secs() as f64;
    let memory = process.memory_bytes.map(|bytes| bytes as f64);
    let open_files = process.open_files.map(|count| count as f64);

    let mut families = vec![
        family("http_requests_total", "Requests answered.", requests),
        family("http_request_errors_total", "Requests answered with 5xx.", errors),
        family(
            "http_request_duration_seconds",
            "Time from a request's head to its response's head.",
            rows.iter().map(latency),
        ),
        family("skep_database_connections", "Open database connections.", states),
        single(
            "skep_database_max_connections",
            "The limit on database connections.",
            pool.max as f64,
        ),
        single("skep_sessions_collected_total", "Expired sessions removed.", collected),
        family("skep_task_runs_total", "Task runs.", runs),
        family("skep_task_failures_total", "Task runs that failed.", failures),
        single("skep_uptime_seconds", "Time since start-up.", uptime),
        single("process_resident_memory_bytes", "Memory in use.", memory),
        single("process_cpu_seconds_total", "User and system processor time.", process.cpu_seconds),
        single("process_threads", "Threads.", process.threads.map(|count| count as f64)),
        single("process_open_fds", "Open files and sockets.", open_files),
    ];
    for same in console.added_metrics().await.chunk_by(|one, next| one.name == next.name) {
        let samples = same.iter().map(|metric| {
            sample(
                metric.labels.iter().map(|(name, value)| label(name, value)).collect(),
                metric.value,
            )
        });
        families.push(family(same[0].name, same[0].help, samples));
    }
    families.retain(|family| !family.get_metric().is_empty());
    let text =
        TextEncoder.encode_to_string(&families).expect("each family has a name and a sample");
    Response::Ok().content_type("text/plain; version=0.0.4; charset=utf-8").body(text)
}
