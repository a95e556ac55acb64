//! Writes a profile in pprof's format.
//!
//! The few messages of `profile.proto` are written here, because an encoder from a crate would add
//! a protobuf compiler to every first build.

use std::collections::HashMap;
use std::io::Write;
use std::time::Duration;

use flate2::write::GzEncoder;

use super::Stack;
use super::sampler::SAMPLES_PER_SECOND;

const NANOS_PER_SAMPLE: u64 = 1_000_000_000 / SAMPLES_PER_SECOND as u64;

pub(super) fn file(stacks: &[Stack], duration: Duration) -> std::io::Result<Vec<u8>> {
    let mut file = GzEncoder::new(Vec::new(), flate2::Compression::default());
    file.write_all(&encode(stacks, duration))?;
    file.finish()
}

fn encode(stacks: &[Stack], duration: Duration) -> Vec<u8> {
    let mut strings: Vec<String> =
        ["", "samples", "count", "cpu", "nanoseconds", "thread"].map(String::from).into();
    let (samples, cpu) = (
        Message::default().number(1, 1).number(2, 2),
        Message::default().number(1, 3).number(2, 4),
    );
    let mut profile = Message::default().bytes(1, &samples.0).bytes(1, &cpu.0).bytes(11, &cpu.0);
    profile = profile.number(10, duration.as_nanos() as u64).number(12, NANOS_PER_SAMPLE);

    // A function, its location and its name all go by the name's place in the string table.
    let mut functions: HashMap<&str, u64> = HashMap::new();
    for stack in stacks {
        let mut sample = Message::default();
        for name in &stack.functions {
            let id =
                functions.entry(name).or_insert_with(|| intern(&mut strings, name.to_string()));
            sample = sample.number(1, *id);
        }
        let thread =
            Message::default().number(1, 5).number(2, intern(&mut strings, stack.thread.clone()));
        let count = stack.samples;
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
