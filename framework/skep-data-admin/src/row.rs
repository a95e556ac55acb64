//! A row with its links as it is at one moment.

use std::time::Duration;

use ring::digest::{SHA256, digest};
use skep::Token;
use skep::orm::{self, Value};
use skep::prelude::*;

use crate::sheet::Sheet;
use crate::store::Row;

/// It is encrypted, because the digest also covers the columns that are not shown.
const STAMP: Token<String> = Token::new("a row in the data admin", Duration::from_hours(24 * 30));

pub(crate) struct Snapshot {
    pub(crate) row: Row,
    /// The keys for each of the table's links.
    pub(crate) links: Vec<Vec<Value>>,
}

impl Snapshot {
    pub(crate) async fn of(db: &dyn Executor, sheet: &Sheet, row: Row) -> orm::Result<Self> {
        let mut links = Vec::new();
        for each in &sheet.links {
            links.push((each.read)(db, row[sheet.key].clone()).await?);
        }
        Ok(Self { row, links })
    }

    /// Nobody else can change the row until the transaction ends.
    pub(crate) async fn locked(db: &dyn Executor, sheet: &Sheet, key: Value) -> orm::Result<Self> {
        Self::of(db, sheet, sheet.store.lock(db, key).await?).await
    }

    /// What a form carries to show which state of the row it was filled from.
    pub(crate) fn stamp(&self, site: &Site) -> Result<String> {
        STAMP.issue(site, &self.digest())
    }

    pub(crate) fn has_stamp(&self, site: &Site, stamp: Option<&str>) -> bool {
        stamp.and_then(|stamp| STAMP.read(site, stamp)) == Some(self.digest())
    }

    fn digest(&self) -> String {
        let text = |value: &Value| (!matches!(value, Value::Null(_))).then(|| value.to_text());
        let lists =
            self.links.iter().chain([&self.row]).map(|list| Vec::from_iter(list.iter().map(text)));
        hex::encode(digest(&SHA256, format!("{:?}", Vec::from_iter(lists)).as_bytes()))
    }
}
