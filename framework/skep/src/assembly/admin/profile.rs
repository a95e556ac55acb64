//! A CPU profile on demand, in pprof's format.
//!
//! The few messages of `profile.proto` are written here, because the crate's own encoders would
//! add a protobuf compiler to every first build.

use std::collections::HashMap;
use std::io::Write;
use std::time::Duration;

use actix_web::HttpRequest;
use actix_web::http::{StatusCode, header};
use flate2::write::GzEncoder;
use pprof::{ProfilerGuardBuilder, Report};

use super::render::query;
use crate::{Error, Response, Result};

const SAMPLES_PER_SECOND: i32 = 99;
const NANOS_PER_SAMPLE: u64 = 1_000_000_000 / SAMPLES_PER_SECOND as u64;

pub(super) async fn download(req: HttpRequest) -> Result<Response> {
    let seconds = query(&req, "seconds").map_or(Some(10), |text| text.parse().ok());
    let seconds = seconds.filter(|seconds| (1..=120).contains(seconds));
    let seconds = seconds
        .ok_or_else(|| Error::new(StatusCode::BAD_REQUEST, "`seconds` is from 1 to 120."))?;
    let profile = tokio::task::spawn_blocking(move || record(Duration::from_secs(seconds)));
    Ok(Response::Ok()
        .content_type("application/octet-stream")
        .insert_header((header::CONTENT_DISPOSITION, r#"attachment; filename="cpu.pb.gz""#))
        .body(profile.await.map_err(Error::internal)??))
}

fn record(duration: Duration) -> Result<Vec<u8>> {
    // Unwinding from inside these libraries can deadlock.
    let profiler = ProfilerGuardBuilder::default()
        .frequency(SAMPLES_PER_SECOND)
        .blocklist(&["libc", "libgcc", "pthread", "vdso"]);
    let guard = profiler.build().map_err(|error| match error {
        pprof::Error::Running => {
            Error::new(StatusCode::CONFLICT, "Another profile is being recorded.")
        }
        other => Error::internal(other),
    })?;
    std::thread::sleep(duration);
    let report = guard.report().build().map_err(Error::internal)?;
    // The tables that gave the functions their names can take more memory than the whole site.
    backtrace::clear_symbol_cache();
    let mut file = GzEncoder::new(Vec::new(), flate2::Compression::default());
    file.write_all(&encode(&report, duration))?;
    Ok(file.finish()?)
}

fn encode(report: &Report, duration: Duration) -> Vec<u8> {
    let mut strings: Vec<String> =
        ["", "samples", "count", "cpu", "nanoseconds", "thread"].map(String::from).into();
    let (samples, cpu) = (
        Message::default().number(1, 1).number(2, 2),
        Message::default().number(1, 3).number(2, 4),
    );
    let mut profile = Message::default().bytes(1, &samples.0).bytes(1, &cpu.0).bytes(11, &cpu.0);
    profile = profile.number(10, duration.as_nanos() as u64).number(12, NANOS_PER_SAMPLE);

    // A function, its location and its name all go by the name's place in the string table.
    let mut functions: HashMap<String, u64> = HashMap::new();
    for (stack, &count) in &report.data {
        let mut sample = Message::default();
        for symbol in stack.frames.iter().flatten() {
            let id = functions
                .entry(symbol.name())
                .or_insert_with_key(|name| intern(&mut strings, name.clone()));
            sample = sample.number(1, *id);
        }
        let thread = Message::default()
            .number(1, 5)
            .number(2, intern(&mut strings, stack.thread_name_or_id()));
        let count = count.unsigned_abs() as u64;
        profile = profile.bytes(
            2,
            &sample.number(2, count).number(2, count * NANOS_PER_SAMPLE).bytes(3, &thread.0).0,
        );
    }
    for id in functions.into_values() {
        let location =
            Message::default().number(1, id).bytes(4, &Message::default().number(1, id).0);
        profile = profile
            .bytes(4, &location.0)
            .bytes(5, &Message::default().number(1, id).number(2, id).0);
    }
    strings.iter().fold(profile, |profile, text| profile.bytes(6, text.as_bytes())).0
}

fn intern(strings: &mut Vec<String>, text: String) -> u64 {
    strings.push(text);
    strings.len() as u64 - 1
}

/// A protobuf message. Fields go by their numbers in `profile.proto`.
#[derive(Default)]
struct Message(Vec<u8>);

impl Message {
    fn number(self, field: u64, value: u64) -> Self {
        self.varint(field << 3).varint(value)
    }

    fn bytes(self, field: u64, bytes: &[u8]) -> Self {
        let mut message = self.varint(field << 3 | 2).varint(bytes.len() as u64);
        message.0.extend(bytes);
        message
    }

    fn varint(mut self, mut value: u64) -> Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }
}
