//! How an app registers a model.

use std::sync::Arc;

use skep::Attachment;
use skep::orm::{self, AnyColumn, Column, DynColumn, Many, Parent};
use skep::prelude::*;

use crate::Permission;
use crate::sheet::{File, Links, Secret, Sheet};
use crate::store::{Change, Rows, key_column};

/// What the data admin shows of a model, and what can be done with it.
///
/// A column that none of these methods names is never shown, searched, sorted by or exported.
/// Only the key is always there.
#[must_use]
pub struct Table<M> {
    sheet: Sheet,
    changes: Vec<Change<M>>,
}

/// What a bulk action works with.
pub struct Acting<'a> {
    pub(crate) site: &'a Site,
    pub(crate) db: &'a dyn Executor,
}

impl Acting<'_> {
    /// The site.
    pub fn site(&self) -> &Site {
        self.site
    }

    /// The transaction of the whole action. After a deadlock it runs again, so it must change
    /// nothing but this.
    pub fn db(&self) -> &dyn Executor {
        self.db
    }
}

impl<M: Model + Default> Table<M> {
    /// A table whose rows are named by this column, in its own pages and wherever one is chosen.
    pub fn new(label: impl AnyColumn<M>) -> Self {
        let columns = DynColumn::<M>::all().map(DynColumn::about).collect();
        let store = Box::new(Rows::<M>(Vec::new()));
        Self { sheet: Sheet::new(columns, place(&label), store), changes: Vec::new() }
    }

    /// The columns of the list and of its export, besides the key and the label. A reference is
    /// shown by name if its model is registered.
    pub fn list(mut self, columns: &[&dyn AnyColumn<M>]) -> Self {
        self.sheet.listed.extend(places(columns));
        self
    }

    /// The text columns in which a search looks.
    pub fn search(mut self, columns: &[&dyn AnyColumn<M>]) -> Self {
        self.sheet.searched.extend(places(columns));
        self
    }

    /// The booleans, enums, references, dates and times by which the list can be filtered.
    ///
    /// A reference here also lists these rows on the page of the row that it leads to.
    pub fn filter(mut self, columns: &[&dyn AnyColumn<M>]) -> Self {
        self.sheet.filters.extend(places(columns));
        self
    }

    /// The columns by which the list can be sorted, besides the key. Give each an index.
    pub fn sort(mut self, columns: &[&dyn AnyColumn<M>]) -> Self {
        self.sheet.sorts.extend(places(columns).map(|column| (column, column)));
        self
    }

    /// Lets the list be sorted by `shown`, in the order of another column that has an index.
    pub fn sort_as(mut self, shown: impl AnyColumn<M>, order: impl AnyColumn<M>) -> Self {
        self.sheet.sorts.push((place(&shown), place(&order)));
        self
    }

    /// The columns that the forms set. A new row has the model's `Default` in the others.
    pub fn edit(mut self, columns: &[&dyn AnyColumn<M>]) -> Self {
        self.sheet.edited.extend(places(columns));
        self
    }

    /// A column that the forms set but nothing shows. `make` turns what was typed into the value
    /// to store, and the message of an error below 500 appears at the field.
    pub fn secret<T: Field>(
        mut self,
        column: Column<M, T>,
        make: impl AsyncFn(&Site, &str) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(make);
        self.sheet.secrets.push(Secret {
            column: place(&column),
            make: Box::new(move |site, text| {
                let make = Arc::clone(&make);
                Box::pin(async move { Ok(make(site, text).await?.to_value()) })
            }),
        });
        self
    }

    /// A `many_to_many` that the forms set, under this name. Register the other model too.
    pub fn links<C: Model, Join: Model>(
        mut self,
        name: &'static str,
        links: Many<M, C, Join>,
    ) -> Self {
        let (to_read, to_set) = (links.clone(), links);
        let with_key = |key| M::query().filter(key_column::<M>().is_in(vec![key]));
        self.sheet.links.push(Links {
            name,
            target: key_column::<C>().about(),
            read: Box::new(move |db, key| {
                let keys = to_read.clone().map(|row| key_column::<C>().get(&row));
                Box::pin(
                    async move { Ok(with_key(key).with("_keys", keys).one(db).await?.extras.0) },
                )
            }),
            set: Box::new(move |db, key, keys| {
                let links = to_set.clone();
                Box::pin(async move {
                    let keys: Result<Vec<_>, _> =
                        keys.into_iter().map(C::Key::from_value).collect();
                    let row = with_key(key).one(db).await?;
                    links.set(db, &row, keys.map_err(orm::Error::Other)?).await
                })
            }),
        });
        self
    }

    /// An attachment, which can be downloaded and replaced.
    pub fn file<A: Attachment, const OPTIONAL: bool>(
        mut self,
        file: Parent<M, A, OPTIONAL>,
    ) -> Self {
        self.sheet.files.push(File {
            column: place(&DynColumn::from(file)),
            keep: |site, upload| Box::pin(A::keep(site, upload)),
            release: |site, key| Box::pin(A::release(site, key)),
            send: |req, key| Box::pin(A::send(req, key)),
            name: |db, key| {
                Box::pin(
                    async move { Ok(A::find(db, key).await?.map(|it| it.file_name().to_owned())) },
                )
            },
        });
        self
    }

    /// A bulk action. `change` gets each chosen row, and what it changes there is saved and
    /// recorded. If it fails for one row, no row changes.
    pub fn action(
        mut self,
        label: &'static str,
        change: impl AsyncFn(&mut M, &Acting<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let change = Arc::new(change);
        self.sheet.actions.push(label);
        self.changes.push(Box::new(move |row, acting| {
            let change = Arc::clone(&change);
            Box::pin(async move { change(row, acting).await })
        }));
        self
    }

    /// Decides what a visitor who was let in may do with this table. Without it, they may do all.
    pub fn allow(
        mut self,
        allows: impl Fn(&Request, Permission) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.sheet.allows.push(Box::new(allows));
        self
    }

    pub(crate) fn finish(self) -> Sheet {
        Sheet { store: Box::new(Rows(self.changes)), ..self.sheet }
    }
}

fn place<M: Model>(column: &dyn AnyColumn<M>) -> usize {
    let name = DynColumn::of(column).about().name;
    DynColumn::<M>::all().position(|other| other.about().name == name).unwrap_or_default()
}

fn places<M: Model>(columns: &[&dyn AnyColumn<M>]) -> impl Iterator<Item = usize> {
    columns.iter().map(|column| place(*column))
}

impl<M> std::fmt::Debug for Table<M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Table").field(&self.sheet.name).finish()
    }
}

impl std::fmt::Debug for Acting<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Acting").finish_non_exhaustive()
    }
}
