//! Finds the renames that the models state and no migration has made.

use super::layout::{Layout, Rename, same};
use super::wish::Wish;
use crate::{Error, Result};

/// Makes them in `layout`, and returns them in an order in which each new name is free.
pub(super) fn make(layout: &mut Layout, wishes: &[Wish]) -> Result<Vec<Rename>> {
    let rename = |within: Option<&str>, old: Option<&str>, new: &str| {
        Some(Rename { within: within.map(Into::into), old: old?.into(), new: new.into() })
    };
    let tables = wishes.iter().filter_map(|wish| rename(None, wish.renamed_from, wish.table));
    let mut made = in_order(layout, tables.collect())?;
    for wish in wishes {
        let fields = wish.fields.iter();
        let columns =
            fields.filter_map(|it| rename(Some(wish.table), it.facts.renamed_from, it.name));
        made.extend(in_order(layout, columns.collect())?);
    }
    Ok(made)
}

fn in_order(layout: &mut Layout, mut waiting: Vec<Rename>) -> Result<Vec<Rename>> {
    let engine = layout.engine;
    waiting.retain(|it| !same(engine, &it.old, &it.new) && has(layout, it, &it.old));
    // The old name of a rename that was made may be in use again.
    waiting.retain(|it| !(layout.renames.contains(it) && has(layout, it, &it.new)));
    let mut made = Vec::new();
    while let Some(at) = waiting.iter().position(|it| !has(layout, it, &it.new)) {
        let rename = waiting.remove(at);
        if let Some(other) = waiting.iter().find(|other| other.old == rename.old) {
            return Err(Error::other(format!(
                "both `{}` and `{}` are renamed from `{}`; keep one `renamed_from`",
                rename.new, other.new, rename.old
            )));
        }
        layout.rename(&rename);
        made.push(rename);
    }
    let Some(Rename { within, old, new }) = waiting.first() else { return Ok(made) };
    let table = within.as_ref().map(|table| format!("{table}.")).unwrap_or_default();
    Err(Error::other(format!(
        "`{table}{old}` cannot be renamed to `{new}`, which exists too. Drop or rename `{new}` in a \
         migration of its own first, or remove the `renamed_from`"
    )))
}

fn has(layout: &Layout, rename: &Rename, name: &str) -> bool {
    match &rename.within {
        None => layout.table(name).is_some(),
        Some(table) => {
            layout.table(table).is_some_and(|it| it.column(layout.engine, name).is_some())
        }
    }
}
