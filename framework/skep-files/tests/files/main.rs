//! Files in a folder, through real HTTP. `tests/system/test_files.py` does the same with a bucket.

#![allow(clippy::unwrap_used)]

mod downloading;
mod removing;
mod storing;
mod support;
