//! What this process uses, from Linux's `/proc`. Other systems show only the process id.

use std::fs;

use serde::Serialize;

/// `/proc` counts processor time in hundredths of a second, whatever the kernel's own tick.
const TICKS_PER_SECOND: f64 = 100.0;

#[derive(Serialize)]
pub(super) struct Process {
    pid: u32,
    pub(super) memory_bytes: Option<u64>,
    peak_memory_bytes: Option<u64>,
    pub(super) cpu_seconds: Option<f64>,
    pub(super) threads: Option<u64>,
    pub(super) open_files: Option<usize>,
}

impl Process {
    pub(super) fn read() -> Self {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let number = |label: &str| -> Option<u64> {
            status
                .lines()
                .find_map(|line| line.strip_prefix(label))?
                .split_whitespace()
                .next()?
                .parse()
                .ok()
        };
        Self {
            pid: std::process::id(),
            memory_bytes: number("VmRSS:").map(|kib| kib * 1024),
            peak_memory_bytes: number("VmHWM:").map(|kib| kib * 1024),
            cpu_seconds: cpu_seconds(),
            threads: number("Threads:"),
            open_files: fs::read_dir("/proc/self/fd").ok().map(Iterator::count),
        }
    }
}

fn cpu_seconds() -> Option<f64> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    // User and system time follow the program's name, which may hold spaces and brackets.
    let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    Some(times.map(|ticks| ticks.parse::<f64>().ok()).sum::<Option<f64>>()? / TICKS_PER_SECOND)
}
