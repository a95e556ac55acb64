//! What deleting some rows would do to other tables, going by the database's foreign keys.

use std::collections::BTreeMap;

use super::constraints::{ForeignKey, foreign_keys};
use super::{catalog, quote};
use crate::{Executor, Model, Result, Sql, Value, sql};

const MOST_COUNTED: u64 = 1000;
/// A table that refers to itself can go on for any number of steps.
const MOST_STEPS: usize = 8;

/// The rows of one table that a delete would touch in the same way.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Dependants {
    /// Their table.
    pub table: String,
    /// What would happen to them.
    pub fate: Fate,
    /// Their number, up to 1,000.
    pub count: u64,
    /// Whether there may be more.
    pub capped: bool,
}

/// What happens to a row when the one that it refers to is deleted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Fate {
    /// It makes the delete fail.
    Blocks,
    /// It is deleted too.
    Deleted,
    /// It stays, and loses its reference.
    Unlinked,
}

/// What else would be touched if the rows with these keys were deleted. It follows cascades for
/// eight steps.
///
/// # Errors
///
/// It fails if the database's catalogue or one of the tables cannot be read.
pub async fn dependants<M: Model>(db: &dyn Executor, keys: &[Value]) -> Result<Vec<Dependants>> {
    let table = M::table();
    find(db, table.name, table.columns[table.key], keys).await
}

async fn find(
    db: &dyn Executor,
    table: &str,
    key: &str,
    keys: &[Value],
) -> Result<Vec<Dependants>> {
    let quoted = |name: &str| quote(db.engine(), name);
    let list = |names: &[String]| Vec::from_iter(names.iter().map(|it| quoted(it))).join(", ");
    let count = async |table: &str, conditions: &[String]| -> Result<u64> {
        let (table, any, limit) = (quoted(table), conditions.join(" OR "), MOST_COUNTED + 1);
        let text = format!(
            "SELECT COUNT(*) FROM (SELECT 1 AS one FROM {table} WHERE {any} LIMIT {limit}) found"
        );
        let values = conditions.iter().flat_map(|_| keys.iter().cloned()).collect();
        Ok(Sql { values, ..sql(text) }.fetch_one::<(u64,)>(db).await?.0)
    };
    let mut references: Vec<(String, ForeignKey)> = Vec::new();
    for (name, _) in catalog::list(db).await?.into_iter().filter(|_| !keys.is_empty()) {
        let own = foreign_keys(db, &name).await?.into_iter().filter(|it| it.schema.is_none());
        references.extend(own.map(|reference| (name.clone(), reference)));
    }

    let marks = vec!["?"; keys.len()].join(", ");
    let mut deleted = vec![(table.to_owned(), format!("{} IN ({marks})", quoted(key)))];
    let mut touched: BTreeMap<(Fate, String), Vec<String>> = BTreeMap::new();
    for _ in 0..MOST_STEPS {
        for (parent, picks) in std::mem::take(&mut deleted) {
            let to_parent =
                references.iter().filter(|(_, it)| it.parent.eq_ignore_ascii_case(&parent));
            for (child, reference) in to_parent {
                let (own, other) = (list(&reference.columns), list(&reference.parent_columns));
                let refers =
                    format!("({own}) IN (SELECT {other} FROM {} WHERE {picks})", quoted(&parent));
                if count(child, std::slice::from_ref(&refers)).await? == 0 {
                    continue;
                }
                let fate = match reference.on_delete.as_str() {
                    "CASCADE" => Fate::Deleted,
                    "SET NULL" | "SET DEFAULT" => Fate::Unlinked,
                    _ => Fate::Blocks,
                };
                if fate == Fate::Deleted {
                    deleted.push((child.clone(), refers.clone()));
                }
                touched.entry((fate, child.clone())).or_default().push(refers);
            }
        }
    }
    let mut all = Vec::new();
    for ((fate, table), conditions) in touched {
        let found = count(&table, &conditions).await?;
        let capped = found > MOST_COUNTED || deleted.iter().any(|(deeper, _)| *deeper == table);
        all.push(Dependants { table, fate, count: found.min(MOST_COUNTED), capped });
    }
    Ok(all)
}
