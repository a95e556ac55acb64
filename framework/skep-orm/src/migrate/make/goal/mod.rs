//! Works out the tables as the models want them, changing nothing that no model describes.

mod columns;
mod constraints;

use super::described::{Fact, Facts};
use super::layout::{LONGEST_NAME, Layout, Table, cut, same, same_list};
use super::wish::Wish;
use crate::{Engine, Error, Result};

struct Goal<'a> {
    engine: Engine,
    before: &'a Layout,
    /// What the models described earlier and no longer do.
    withdrawn: Vec<&'a Fact>,
    /// The names in use, in lower case.
    taken: Vec<String>,
}

/// `unmanaged` are the tables of the models that are to be left alone.
pub(super) fn layout(
    before: &Layout,
    wishes: &[Wish],
    unmanaged: &[&str],
    described: &Facts,
) -> Result<Layout> {
    let (engine, mut after) = (before.engine, before.clone());
    let stated: Facts = wishes.iter().flat_map(Wish::facts).collect();
    let mut taken = before.names();
    taken.extend(wishes.iter().map(|wish| wish.table.to_lowercase()));
    let withdrawn = described.iter().filter(|fact| !stated.contains(fact)).collect();
    let mut goal = Goal { engine, before, withdrawn, taken };

    let is_modelled = |name: &str| {
        wishes.iter().map(|wish| &wish.table).chain(unmanaged).any(|it| same(engine, it, name))
    };
    for fact in goal.withdrawn.iter().filter(|it| it.columns.is_empty() && !is_modelled(&it.table))
    {
        refuse_doubt(before, &fact.table)?;
        after.tables.retain(|table| !same(engine, &table.name, &fact.table));
    }
    let is_view = |wish: &&Wish| before.views.iter().any(|view| same(engine, view, wish.table));
    let wishes: Vec<&Wish> = wishes.iter().filter(|wish| !is_view(wish)).collect();
    for wish in &wishes {
        refuse_doubt(before, wish.table)?;
        wish.renamed_from.map_or(Ok(()), |old| refuse_doubt(before, old))?;
        let mut table =
            before.table(wish.table).cloned().unwrap_or_else(|| new_table(engine, wish));
        goal.columns(wish, &mut table)?;
        after.put(table);
    }
    // Only now has every key its type.
    for wish in &wishes {
        if let Some(mut table) = after.table(wish.table).cloned() {
            goal.constraints(wish, &mut table, &after);
            after.put(table);
        }
    }
    refuse_orphans(before, &after).map(|()| after)
}

impl Layout {
    fn put(&mut self, table: Table) {
        match self.table_mut(&table.name) {
            Some(known) => *known = table,
            None => self.tables.push(table),
        }
    }
}

impl Goal<'_> {
    /// What was said of these columns and no longer is.
    fn withdrawn(&self, wish: &Wish, columns: &[String]) -> impl Iterator<Item = &str> {
        let is_about = move |fact: &&&Fact| {
            fact.table == wish.table && same_list(self.engine, &fact.columns, columns)
        };
        self.withdrawn.iter().filter(is_about).map(|fact| fact.says.as_str())
    }

    /// A name for an index or a constraint that nothing has, before the migration or after it.
    fn free_name(&mut self, table: &str, columns: &[String], label: &str) -> String {
        let (stem, mut ending, mut number) =
            (format!("{table}_{}", columns.join("_")), format!("_{label}"), 1);
        loop {
            let name = format!("{}{ending}", cut(&stem, LONGEST_NAME - ending.len()));
            if !self.taken.contains(&name.to_lowercase()) {
                self.taken.push(name.to_lowercase());
                return name;
            }
            number += 1;
            ending = format!("_{label}{number}");
        }
    }
}

fn new_table(engine: Engine, wish: &Wish) -> Table {
    let options =
        if engine == Engine::Mysql { "ENGINE = InnoDB DEFAULT CHARSET = utf8mb4" } else { "" };
    Table {
        name: wish.table.into(),
        key: wish.key.clone(),
        options: options.into(),
        ..Table::default()
    }
}

fn refuse_doubt(layout: &Layout, table: &str) -> Result<()> {
    match layout.doubts.iter().find(|(name, _)| same(layout.engine, name, table)) {
        None => Ok(()),
        Some((_, place)) => Err(Error::other(format!(
            "`migrate make` cannot tell what the statement at {place} does to the table `{table}`. Mark \
             its model `#[model(unmanaged)]`, and write that table's migrations by hand"
        ))),
    }
}

fn refuse_orphans(before: &Layout, after: &Layout) -> Result<()> {
    for table in &after.tables {
        let mut parents = table.references.iter().map(|reference| &reference.parent);
        if let Some(parent) =
            parents.find(|it| before.table(it).is_some() && after.table(it).is_none())
        {
            return Err(Error::other(format!(
                "no model describes the table `{parent}` any more, but `{}` still refers to it. Remove that \
                 reference first. If the table was renamed, say so with `#[model(renamed_from = \"{parent}\")]`",
                table.name
            )));
        }
    }
    Ok(())
}
