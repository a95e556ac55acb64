//! Helpers for numbered pages.

use tera::{Kwargs, State, TeraResult, Value};

/// The pages to link to: the first, the last and those around this one, with none for each gap.
pub(super) fn page_numbers(args: Kwargs, _: &State) -> TeraResult<Value> {
    let pages = args.must_get::<u64>("pages")?.max(1);
    let page = args.must_get::<u64>("page")?.clamp(1, pages);
    let mut shown = vec![1, (page - 1).max(1), page, page.saturating_add(1).min(pages), pages];
    shown.dedup();
    let mut numbers = Vec::new();
    let mut last = 0;
    for number in shown {
        match number - last {
            1 => {}
            // A gap takes as much room as the one page that it would hide.
            2 => numbers.push(Value::from(number - 1)),
            _ => numbers.push(Value::none()),
        }
        numbers.push(Value::from(number));
        last = number;
    }
    Ok(numbers.into())
}

/// A whole number with commas between its thousands.
pub(super) fn number(value: i128, _: Kwargs, _: &State) -> String {
    crate::base::words::with_commas(value)
}
