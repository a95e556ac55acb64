//! The figures in Prometheus's text format.

use std::fmt::Display;

use actix_web::web::Data;

use super::Console;
use super::process::Process;
use crate::Response;
use crate::systems::stats::{BUCKETS, Row};

#[derive(Default)]
struct Text(String);

impl Text {
    fn family(&mut self, name: &str, kind: &str, help: &str) {
        self.0 += &format!("# HELP {name} {help}\n# TYPE {name} {kind}\n");
    }

    fn sample(&mut self, name: &str, labels: &str, value: impl Display) {
        self.0 += &if labels.is_empty() {
            format!("{name} {value}\n")
        } else {
            format!("{name}{{{labels}}} {value}\n")
        };
    }

    /// A family whose name tells its kind, with one sample for each set of labels.
    fn simple<V: Display>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (String, V)>,
    ) {
        self.family(name, if name.ends_with("_total") { "counter" } else { "gauge" }, help);
        samples.into_iter().for_each(|(labels, value)| self.sample(name, &labels, value));
    }

    fn single(&mut self, name: &str, help: &str, value: Option<impl Display>) {
        self.simple(name, help, value.map(|value| (String::new(), value)));
    }

    fn latency(&mut self, rows: &[Row]) {
        const NAME: &str = "http_request_duration_seconds";
        self.family(NAME, "histogram", "Time from a request's head to its response's head.");
        for row in rows {
            let (labels, bucket, mut below) = (labels(row), format!("{NAME}_bucket"), 0);
            for (bound, count) in BUCKETS.into_iter().zip(row.figures.buckets) {
                below += count;
                self.sample(&bucket, &format!(r#"{labels},le="{}""#, bound as f64 / 1e6), below);
            }
            self.sample(&bucket, &format!(r#"{labels},le="+Inf""#), row.figures.times);
            self.sample(&format!("{NAME}_sum"), &labels, row.figures.total as f64 / 1e9);
            self.sample(&format!("{NAME}_count"), &labels, row.figures.times);
        }
    }
}

fn labels(row: &Row) -> String {
    let route = row.pattern.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
    format!(r#"method="{}",route="{route}""#, row.method)
}

pub(super) async fn page(console: Data<Console>) -> Response {
    let site = &console.site;
    let (rows, pool, process, mut text) =
        (site.stats().rows(), site.db().status(), Process::read(), Text::default());
    text.simple(
        "http_requests_total",
        "Requests answered.",
        rows.iter().map(|row| (labels(row), row.figures.times)),
    );
    text.simple(
        "http_request_errors_total",
        "Requests answered with 5xx.",
        rows.iter().map(|row| (labels(row), row.figures.errors)),
    );
    text.latency(&rows);

    let states = [("in_use", pool.in_use), ("idle", pool.idle)]
        .map(|(state, count)| (format!(r#"state="{state}""#), count));
    text.simple("skep_database_connections", "Open database connections.", states);
    text.single(
        "skep_database_max_connections",
        "The limit on database connections.",
        Some(pool.max),
    );
    text.single(
        "skep_sessions_collected_total",
        "Expired sessions removed.",
        Some(site.sessions().collected()),
    );
    let tasks: Vec<_> = site
        .tasks()
        .list()
        .into_iter()
        .map(|task| (format!(r#"task="{}""#, task.name), task.history))
        .collect();
    text.simple(
        "skep_task_runs_total",
        "Task runs.",
        tasks.iter().map(|(task, history)| (task.clone(), history.runs)),
    );
    text.simple(
        "skep_task_failures_total",
        "Task runs that failed.",
        tasks.iter().map(|(task, history)| (task.clone(), history.failures)),
    );

    text.single(
        "skep_uptime_seconds",
        "Time since start-up.",
        Some(site.stats().started.elapsed().as_secs()),
    );
    text.single("process_resident_memory_bytes", "Memory in use.", process.memory_bytes);
    text.single(
        "process_cpu_seconds_total",
        "User and system processor time.",
        process.cpu_seconds,
    );
    text.single("process_threads", "Threads.", process.threads);
    text.single("process_open_fds", "Open files and sockets.", process.open_files);
    Response::Ok().content_type("text/plain; version=0.0.4; charset=utf-8").body(text.0)
}
