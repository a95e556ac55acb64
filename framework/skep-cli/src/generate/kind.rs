//! The kinds of field, and how each looks in Rust, SQL, a form and a test.

use serde::Serialize;

use crate::names::is_among;

#[derive(Debug, Serialize)]
pub(super) struct Kind {
    /// The first is the one that templates see.
    #[serde(skip)]
    names: &'static str,
    pub(super) rust: &'static str,
    sqlite: &'static str,
    postgres: &'static str,
    mysql: &'static str,
    /// What its model says of it, in the words of `migrate make`.
    #[serde(skip)]
    pub(super) fact: &'static str,
    /// Two values for tests, as a form sends them.
    sample: &'static str,
    other: &'static str,
}

const fn kind(
    names: &'static str,
    rust: &'static str,
    [sqlite, postgres, mysql]: [&'static str; 3],
    fact: &'static str,
    [sample, other]: [&'static str; 2],
) -> Kind {
    Kind { names, rust, sqlite, postgres, mysql, fact, sample, other }
}

const SHORT: [&str; 3] = ["varchar(255)", "varchar(255)", "varchar(255) COLLATE utf8mb4_bin"];
const LONG: [&str; 3] = ["text", "text", "mediumtext COLLATE utf8mb4_bin"];
const MONEY: [&str; 3] = ["text", "numeric(15, 2)", "decimal(15, 2)"];
const MOMENT: [&str; 3] = ["datetime", "timestamptz", "datetime(6)"];
const MOMENTS: [&str; 2] = ["2030-01-02T03:04:05Z", "2031-06-07T08:09:10Z"];

static KINDS: [Kind; 14] = [
    kind("string", "String", SHORT, "Text(255)", ["Some words", "Other words"]),
    kind("text", "String", LONG, "Text", ["A longer text", "Another text"]),
    kind("int integer i32", "i32", ["integer"; 3], "i32", ["7", "800"]),
    kind("bigint i64", "i64", ["bigint"; 3], "i64", ["7", "800"]),
    kind("float f64", "f64", ["double precision"; 3], "Float", ["1.5", "2.25"]),
    kind("decimal", "Decimal", MONEY, "Decimal(15,2)", ["9.95", "12.25"]),
    kind("bool boolean", "bool", ["boolean"; 3], "Bool", ["false", "true"]),
    kind("date", "NaiveDate", ["date"; 3], "Date", ["2030-01-02", "2031-06-07"]),
    kind("time", "NaiveTime", ["time", "time", "time(6)"], "Time", ["03:04:05", "08:09:10"]),
    kind("datetime", "DateTime<Utc>", MOMENT, "Timestamp", MOMENTS),
    kind("enum", "", SHORT, "Text", [""; 2]),
    kind("references", "i64", ["bigint"; 3], "i64", [""; 2]),
    kind("many", "Vec<i64>", [""; 3], "", [""; 2]),
    kind("file", "i64", ["bigint"; 3], "i64", [""; 2]),
];

impl Kind {
    pub(super) fn find(name: &str) -> Option<&'static Self> {
        KINDS.iter().find(|kind| is_among(name, kind.names))
    }

    pub(super) fn all_names() -> String {
        KINDS.each_ref().map(Self::name).join(", ")
    }

    pub(super) fn name(&self) -> &'static str {
        self.names.split(' ').next().unwrap_or_default()
    }
}
