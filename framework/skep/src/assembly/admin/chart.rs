//! The lines of the overview's charts, as SVG points in a box 100 high.

use serde::Serialize;

use super::render::fixed;
use crate::systems::stats::Second;

#[derive(Serialize)]
pub(super) struct Chart {
    title: &'static str,
    kind: &'static str,
    now: String,
    top: f64,
    width: usize,
    /// The first is the main line, which is filled.
    lines: Vec<String>,
}

pub(super) fn all(seconds: &[Second]) -> [Chart; 3] {
    [
        chart("Requests a second", "requests", seconds, &[|second| second.requests as f64]),
        chart(
            "Latency in ms: p95, and p50 dashed",
            "latency",
            seconds,
            &[|second| second.p95_ms, |second| second.p50_ms],
        ),
        chart("Errors (5xx) a second", "errors", seconds, &[|second| second.errors as f64]),
    ]
}

fn chart(
    title: &'static str,
    kind: &'static str,
    seconds: &[Second],
    series: &[fn(&Second) -> f64],
) -> Chart {
    let top = round_up(seconds.iter().map(series[0]).fold(1.0, f64::max));
    // A young server shows one minute, so that its first seconds are not a sliver.
    let width = seconds.len().next_multiple_of(60).clamp(60, Second::KEPT);
    let first = width + 1 - seconds.len();
    let line = |value: &fn(&Second) -> f64| {
        let points = seconds
            .iter()
            .zip(first..)
            .map(|(second, x)| format!("{x},{:.1} ", 100.0 - value(second) / top * 100.0));
        format!("{},100 {}{},100", first - 1, points.collect::<String>(), width + 1)
    };
    let now = seconds.last().map_or(0.0, series[0]);
    let now = if now.fract() == 0.0 { now.to_string() } else { fixed(now) };
    Chart { title, kind, now, top, width, lines: series.iter().map(line).collect() }
}

/// The next of 1, 2, 5, 10, 20 and so on.
fn round_up(value: f64) -> f64 {
    let power = 10_f64.powf(value.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|step| step * power)
        .find(|&top| top >= value)
        .unwrap_or(10.0 * power)
}
