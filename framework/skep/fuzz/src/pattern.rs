#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| skep_fuzz::pattern(input));
