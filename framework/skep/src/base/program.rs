//! The name of the running program.

use std::path::Path;

/// The name that the user typed, for messages that say what to run next.
pub(crate) fn program() -> String {
    let path = std::env::args_os().next().unwrap_or_default();
    Path::new(&path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
