//! A registered model without its type. Columns go by their place among the model's fields.

use futures_util::future::LocalBoxFuture;
use skep::orm::{self, About, Kind, Value};
use skep::prelude::*;

use crate::Permission;
use crate::store::Store;

type Stored<'a, T> = LocalBoxFuture<'a, orm::Result<T>>;
type Work<'a, T> = LocalBoxFuture<'a, Result<T>>;
type Allows = Box<dyn Fn(&Request, Permission) -> bool + Send + Sync>;
type Make = Box<dyn for<'a> Fn(&'a Site, &'a str) -> Work<'a, Value> + Send + Sync>;
type ReadLinks =
    Box<dyn for<'a> Fn(&'a dyn Executor, Value) -> Stored<'a, Vec<Value>> + Send + Sync>;
type SetLinks =
    Box<dyn for<'a> Fn(&'a dyn Executor, Value, Vec<Value>) -> Stored<'a, ()> + Send + Sync>;

pub(crate) struct Sheet {
    pub(crate) name: &'static str,
    pub(crate) columns: Vec<About>,
    pub(crate) key: usize,
    pub(crate) label: usize,
    pub(crate) listed: Vec<usize>,
    pub(crate) searched: Vec<usize>,
    pub(crate) filters: Vec<usize>,
    /// The column that is asked for, and the one that gives the order.
    pub(crate) sorts: Vec<(usize, usize)>,
    pub(crate) edited: Vec<usize>,
    pub(crate) secrets: Vec<Secret>,
    pub(crate) links: Vec<Links>,
    pub(crate) files: Vec<File>,
    pub(crate) actions: Vec<&'static str>,
    pub(crate) allows: Vec<Allows>,
    pub(crate) store: Box<dyn Store>,
}

pub(crate) struct Secret {
    pub(crate) column: usize,
    pub(crate) make: Make,
}

pub(crate) struct Links {
    pub(crate) name: &'static str,
    /// The other model's key.
    pub(crate) target: About,
    pub(crate) read: ReadLinks,
    pub(crate) set: SetLinks,
}

pub(crate) struct File {
    pub(crate) column: usize,
    pub(crate) keep: for<'a> fn(&'a Site, &'a Upload) -> Work<'a, i64>,
    pub(crate) release: fn(&Site, i64) -> LocalBoxFuture<'_, ()>,
    pub(crate) send: fn(&Request, i64) -> Work<'_, Response>,
    pub(crate) name: for<'a> fn(&'a dyn Executor, i64) -> Stored<'a, Option<String>>,
}

impl File {
    pub(crate) fn key_in(&self, row: &[Value]) -> Option<i64> {
        i64::from_value(row[self.column].clone()).ok()
    }
}

impl Sheet {
    pub(crate) fn new(columns: Vec<About>, label: usize, store: Box<dyn Store>) -> Self {
        let key = columns.iter().position(|column| column.is_key).unwrap_or_default();
        let (listed, searched, filters, edited, secrets, links, files, actions, allows) =
            Default::default();
        let (name, sorts) = (columns[key].table, vec![(key, key)]);
        Self {
            name,
            columns,
            key,
            label,
            listed,
            searched,
            filters,
            sorts,
            edited,
            secrets,
            links,
            files,
            actions,
            allows,
            store,
        }
    }

    /// The columns of the list.
    pub(crate) fn in_list(&self) -> Vec<usize> {
        once_each([self.key, self.label].into_iter().chain(self.listed.iter().copied()))
    }

    /// The columns of a row's page and of its history, in the model's order.
    pub(crate) fn shown(&self) -> Vec<usize> {
        let named = [&self.in_list(), &self.filters, &self.edited].map(Clone::clone).concat();
        (0..self.columns.len()).filter(|column| named.contains(column)).collect()
    }

    /// A column's name as a page has it, where a reference lacks its `_id`.
    pub(crate) fn title(&self, column: usize) -> &'static str {
        let About { name, refers_to, .. } = self.columns[column];
        refers_to.and(name.strip_suffix("_id")).unwrap_or(name)
    }

    pub(crate) fn label_of(&self, row: &[Value]) -> String {
        let label = if self.label == self.key { String::new() } else { row[self.label].to_text() };
        match label.trim() {
            "" => format!("#{}", row[self.key].to_text()),
            label => crate::text::shorten(label),
        }
    }

    /// Why it cannot work as it is registered.
    pub(crate) fn fault(&self) -> Option<String> {
        if self.columns.iter().filter(|column| column.is_key).count() > 1 {
            return Some("its key has several columns".into());
        }
        let first = |columns: &[usize], is_wrong: &dyn Fn(&About) -> bool, why: &str| {
            let column = columns.iter().map(|&at| &self.columns[at]).find(|it| is_wrong(it))?;
            Some(format!("`{}` {why}", column.name))
        };
        let sorted = self.sorts.iter().flat_map(|&(shown, order)| [shown, order]).collect();
        let open = [self.shown(), self.searched.clone(), sorted].concat();
        let is_secret =
            |it: &About| self.secrets.iter().any(|own| self.columns[own.column].name == it.name);
        let is_file =
            |it: &About| self.files.iter().any(|own| self.columns[own.column].name == it.name);
        let is_counter = |it: &About| {
            it.is_key && matches!(it.kind, Kind::Int | Kind::Unsigned) && it.refers_to.is_none()
        };
        let has_filter = |it: &About| {
            let is_plain =
                matches!(it.kind, Kind::Bool | Kind::Date | Kind::DateTime | Kind::Timestamp);
            (is_plain || !it.choices.is_empty() || it.refers_to.is_some())
                && !["q", "sort", "page", "format"].contains(&it.name)
        };
        let asked = Vec::from_iter(self.sorts.iter().map(|(shown, _)| *shown));
        let in_list =
            |it: &About| self.in_list().iter().any(|&at| self.columns[at].name == it.name);
        [
            first(&open, &is_secret, "is a secret, so it cannot also be shown, searched or sorted by"),
            first(&open, &|it| it.kind == Kind::Bytes, "holds bytes, which cannot be shown"),
            first(&self.searched, &|it| it.kind != Kind::Text, "is no text, so it cannot be searched"),
            first(&self.filters, &|it| !has_filter(it), "cannot be a filter; use a boolean, an enum, a reference or a date that is not named q, sort, page or format"),
            first(&asked, &|it| !in_list(it), "is not in the list, so the list cannot be sorted by it"),
            first(&self.edited, &|it| it.is_automatic || is_counter(it), "is set automatically, so it cannot be edited"),
            first(&self.edited, &is_file, "is a file, so leave it out of `edit`"),
        ]
        .into_iter()
        .flatten()
        .next()
    }
}

pub(crate) fn once_each(columns: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut each = Vec::new();
    for column in columns {
        if !each.contains(&column) {
            each.push(column);
        }
    }
    each
}
