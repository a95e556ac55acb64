//! Checks SQLite's foreign keys around a migration that runs with them turned off.
//!
//! With them on, `DROP TABLE` first deletes every row, and so every child that cascades. That
//! would ruin SQLite's own way to change a column: make a new table, copy, drop the old, rename.

use std::collections::BTreeMap;

use crate::{Executor, Result, sql};

/// For each child table and a table that it refers to: whether that exists, and the rows whose
/// parent is missing.
pub(super) struct References(BTreeMap<(String, String), (bool, u64)>);

impl References {
    pub(super) async fn read(db: &dyn Executor) -> Result<Self> {
        let pairs = sql("SELECT DISTINCT lower(child.name), lower(link.`table`), \
             EXISTS (SELECT 1 FROM sqlite_master WHERE name = link.`table` COLLATE NOCASE) \
             FROM sqlite_master child, pragma_foreign_key_list(child.name) link WHERE child.type = 'table'");
        let mut found = BTreeMap::new();
        for (child, parent, exists) in pairs.fetch_all::<(String, String, bool)>(db).await? {
            let count = sql(
                "SELECT COUNT(*) FROM pragma_foreign_key_check(?) WHERE parent = ? COLLATE NOCASE",
            );
            // It fails when the parent's column is gone or no longer unique.
            let dangling = count.bind(&child).bind(&parent).fetch_one::<(u64,)>(db).await;
            found.insert((child, parent), (exists, dangling.map_or(u64::MAX, |(count,)| count)));
        }
        Ok(Self(found))
    }

    /// Refuses what has become worse. Faults that were there before block no migration.
    pub(super) fn check_against(&self, before: &Self) -> Result<(), String> {
        for (pair @ (child, parent), &(exists, dangling)) in &self.0 {
            let earlier = before.0.get(pair);
            let is_repointed =
                earlier.is_none() && before.0.keys().any(|(known, _)| known == child);
            if !exists && is_repointed {
                return Err(format!(
                    "`{child}` would refer to `{parent}`, which is gone. To rebuild a table, create \
                     the new one under another name, drop the old one, and rename the new one last"
                ));
            }
            if dangling > earlier.map_or(0, |&(_, dangling)| dangling) {
                return Err(format!(
                    "rows of `{child}` would refer to rows of `{parent}` that are gone, against \
                     their foreign key. Nothing cascades in a file that drops a table, so copy \
                     those rows or delete their children"
                ));
            }
        }
        Ok(())
    }
}
