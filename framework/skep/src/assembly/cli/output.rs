//! Prints a command's result.

use std::fmt::Display;
use std::io::Write;

use serde::Serialize;

use crate::BoxError;

/// Unlike `println!`, it does not panic when the reader, such as `head`, has gone.
pub(super) fn line(text: impl Display) {
    _ = writeln!(std::io::stdout(), "{text}");
}

pub(super) fn json(value: &impl Serialize) -> Result<(), BoxError> {
    line(serde_json::to_string_pretty(value)?);
    Ok(())
}

pub(super) fn table<const N: usize>(head: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
    let rows: Vec<[String; N]> = [head.map(str::to_owned)].into_iter().chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    for row in rows {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        line(cells.collect::<String>().trim_end());
    }
}
