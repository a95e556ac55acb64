//! Reads the query string of a list. It refuses whatever the table was not registered with.

use chrono::{Days, NaiveDate, TimeDelta};
use skep::orm::{self, About, Kind, Value};
use skep::prelude::*;

use crate::sheet::Sheet;
use crate::store::{Condition, Selection};
use crate::text;
use crate::visit::Visit;

pub(crate) struct Wanted {
    pub(crate) rows: Selection,
    pub(crate) sort: String,
    pub(crate) page: u64,
}

pub(crate) fn is_range(column: &About) -> bool {
    matches!(column.kind, Kind::Date | Kind::DateTime | Kind::Timestamp)
}

pub(crate) fn refused(message: String) -> Error {
    Error::new(StatusCode::BAD_REQUEST, message)
}

/// A search that is refused is a fault of the query string.
pub(crate) fn of_search(error: orm::Error) -> Error {
    match error {
        orm::Error::Invalid { message, .. } => refused(message),
        other => other.into(),
    }
}

impl Wanted {
    pub(crate) fn read(visit: &Visit, sheet: &Sheet) -> Result<Self> {
        let mut wanted = Self {
            rows: Selection { is_descending: true, ..Selection::by(sheet.key, []) },
            sort: format!("-{}", sheet.columns[sheet.key].name),
            page: 1,
        };
        for (name, value) in visit.query.iter().filter(|(_, value)| !value.is_empty()) {
            match name.as_str() {
                "format" => {}
                "page" => {
                    let page = value.parse::<u32>();
                    wanted.page =
                        page.map_err(|_| refused("The page is a whole number.".into()))?.into();
                }
                "q" => wanted
                    .rows
                    .conditions
                    .push(Condition::Words(sheet.searched.clone(), value.clone())),
                "sort" => {
                    let name = value.strip_prefix('-').unwrap_or(value);
                    let sort =
                        sheet.sorts.iter().find(|(shown, _)| sheet.columns[*shown].name == name);
                    let (_, order) =
                        sort.ok_or_else(|| refused("This list cannot be sorted by that.".into()))?;
                    (wanted.rows.order, wanted.rows.is_descending) = (*order, name != value);
                    wanted.sort.clone_from(value);
                }
                _ => wanted.rows.conditions.push(filter(&visit.site, sheet, name, value)?),
            }
        }
        Ok(wanted)
    }
}

fn filter(site: &Site, sheet: &Sheet, name: &str, text: &str) -> Result<Condition> {
    let wrong = |why: &str| refused(format!("{name}: {why}"));
    for &at in &sheet.filters {
        let column = &sheet.columns[at];
        let bound = |days| {
            let day = text
                .parse::<NaiveDate>()
                .ok()
                .and_then(|day| day.checked_add_days(Days::new(days)));
            day.and_then(|day| start_of(site, column, day)).ok_or_else(|| wrong("Enter a date."))
        };
        return Ok(match (name.strip_prefix(column.name), is_range(column)) {
            (Some(""), false) => {
                Condition::Among(at, vec![text::parse(site, column, text).map_err(wrong)?])
            }
            (Some("_from"), true) => Condition::From(at, bound(0)?),
            (Some("_to"), true) => Condition::Before(at, bound(1)?),
            _ => continue,
        });
    }
    Err(refused("This list has no such filter.".into()))
}

/// The first value of a day. In some zones the clocks skip midnight.
fn start_of(site: &Site, column: &About, day: NaiveDate) -> Option<Value> {
    if column.kind == Kind::Date {
        return text::parse(site, column, &day.to_string()).ok();
    }
    let midnight = day.and_hms_opt(0, 0, 0)?;
    let mut times =
        (0..=96).filter_map(|step| midnight.checked_add_signed(TimeDelta::minutes(15 * step)));
    times.find_map(|time| text::parse(site, column, &format!("{time:?}")).ok())
}
