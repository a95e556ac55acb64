//! The `seed` command.

use std::io::{IsTerminal, stderr};

use skep::prelude::*;

pub async fn run(db: &Db, count: u64) -> Result<(), BoxError> {
    // A terminal gets one line that counts up; a log gets a line for each tenth.
    let (step, end) = if stderr().is_terminal() { (1, '\r') } else { (count.div_ceil(10), '\n') };
    let mut shown = 0;
    let progress = |done: u64| {
        if done < count && done - shown >= step {
            eprint!("{done} of {count}{end}");
            shown = done;
        }
    };
    models::seed::users(db, count, progress).await?;
    println!("Added {count} sample users.");
    Ok(())
}
