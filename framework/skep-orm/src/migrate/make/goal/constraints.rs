//! Gives a table the references, indexes and checks that its models ask for.

use super::Goal;
use super::columns::EXACT;
use crate::facts::OnDelete;
use crate::migrate::make::layout::{Check, Index, Layout, Reference, Table, same, same_list};
use crate::migrate::make::literal::string;
use crate::migrate::make::types::{Class, SHORT};
use crate::migrate::make::wish::{Field, Wish};
use crate::schema::quote;
use crate::{Engine, Kind};

impl Goal<'_> {
    pub(super) fn constraints(&mut self, wish: &Wish, table: &mut Table, all: &Layout) {
        for field in &wish.fields {
            self.reference(wish, field, table, all);
            self.choices(wish, field, table);
        }
        self.drop_indexes(wish, table);
        let engine = self.engine;
        for (columns, is_unique) in &wish.indexes {
            let serves = |it: &Index| {
                same_list(engine, &it.columns, columns) && (it.is_unique() || !is_unique)
            };
            if !table.indexes.iter().any(serves) && !same_list(engine, &table.key, columns) {
                self.add_index(wish, table, columns, *is_unique);
            }
        }
        // A reference that has always done without an index is left so.
        let old = self.before.table(wish.table);
        for Reference { columns, .. } in table.references.clone() {
            let did_without = old.is_some_and(|old| {
                old.references.iter().any(|it| it.columns == columns)
                    && !old.is_indexed_by(engine, &columns)
            });
            if !did_without && !table.is_indexed_by(engine, &columns) {
                self.add_index(wish, table, &columns, false);
            }
        }
    }

    fn reference(&mut self, wish: &Wish, field: &Field, table: &mut Table, all: &Layout) {
        let (engine, columns) = (self.engine, vec![field.name.to_owned()]);
        let is_own = |it: &Reference| same_list(engine, &it.columns, &columns);
        let Some(wanted) = field.facts.reference else {
            if self.withdrawn(wish, &columns).any(|it| it == "references") {
                table.references.retain(|it| !is_own(it));
            }
            return;
        };
        let parent = (wanted.table)();
        let key = parent.columns[parent.key];
        // MySQL wants the very same type and collation on both sides.
        let key_column = all.table(parent.name).and_then(|parent| parent.column(engine, key));
        let is_settled = table.references.iter().any(is_own);
        if let Some((key, own)) = key_column.zip(table.column_mut(engine, field.name))
            && engine == Engine::Mysql
        {
            let is_text = field.kind == Kind::Text;
            if !is_text && Class::of(&key.sql_type) != Class::of(&own.sql_type) {
                own.sql_type.clone_from(&key.sql_type);
            }
            if !is_settled {
                own.collation.clone_from(&key.collation);
            }
        }
        let (on_delete, alike): (&str, &[&str]) = match wanted.on_delete {
            OnDelete::Restrict => ("", &["RESTRICT", "NO ACTION"]),
            OnDelete::Cascade => ("CASCADE", &[]),
            OnDelete::SetNull => ("SET NULL", &[]),
        };
        let old =
            table.references.iter().find(|it| is_own(it) && same(engine, &it.parent, parent.name));
        if old.is_some_and(|old| old.on_delete == on_delete || alike.contains(&&*old.on_delete)) {
            return;
        }
        let rest = old.map(|old| old.rest.clone()).unwrap_or_default();
        table.references.retain(|it| !is_own(it));
        table.references.push(Reference {
            name: self.free_name(wish.table, &columns, "fk"),
            columns,
            parent: parent.name.into(),
            parent_columns: vec![key.into()],
            on_delete: on_delete.into(),
            rest,
        });
    }

    fn choices(&mut self, wish: &Wish, field: &Field, table: &mut Table) {
        let (engine, columns, wanted) =
            (self.engine, [field.name.to_owned()], field.facts.shape.choices);
        let was: Vec<&str> =
            self.withdrawn(wish, &columns).filter(|it| it.starts_with("is ")).collect();
        let old = table.checks.iter().find_map(|check| check.choices(engine, field.name));
        let is_new =
            self.before.table(wish.table).is_none_or(|it| it.column(engine, field.name).is_none());
        let needs_change = match old {
            _ if !field.is_enum() => was.iter().any(|it| it.contains(" of ")),
            Some(old) => old.len() != wanted.len() || old.iter().any(|it| !wanted.contains(&&**it)),
            None => is_new || !was.is_empty(),
        };
        if !needs_change {
            return;
        }
        table.checks.retain(|check| check.choices(engine, field.name).is_none());
        if field.is_enum() {
            let texts: Vec<String> = wanted.iter().map(|choice| string(engine, choice)).collect();
            let body = format!("({} IN ({}))", quote(engine, field.name), texts.join(", "));
            table.checks.push(Check { name: self.free_name(wish.table, &columns, "choice"), body });
        }
    }

    fn drop_indexes(&self, wish: &Wish, table: &mut Table) {
        let references = &table.references;
        table.indexes.retain(|index| {
            let was = |says: &str| self.withdrawn(wish, &index.columns).any(|it| it == says);
            let is_own = |columns: &[String]| same_list(self.engine, columns, &index.columns);
            let is_needed = references.iter().any(|it| is_own(&it.columns))
                || wish.indexes.iter().any(|(columns, is_unique)| !is_unique && is_own(columns));
            match index.is_unique() {
                true => !was("unique"),
                false => is_needed || !(was("index") || was("references")),
            }
        });
    }

    fn add_index(&mut self, wish: &Wish, table: &mut Table, columns: &[String], is_unique: bool) {
        let engine = self.engine;
        for name in columns.iter().filter(|_| engine == Engine::Mysql) {
            let is_tied = table
                .references
                .iter()
                .flat_map(|it| &it.columns)
                .chain(&table.key)
                .any(|it| it == name);
            let Some(column) = table.column_mut(engine, name) else { continue };
            // MySQL cannot index text of any length.
            if Class::of(&column.sql_type) == Class::Text(None) {
                column.sql_type = format!("varchar({SHORT})");
            }
            let is_text = matches!(Class::of(&column.sql_type), Class::Text(_));
            if is_unique && is_text && !is_tied && column.collation.is_empty() {
                column.collation = EXACT.into();
            }
        }
        let is_replaced = |it: &Index| {
            columns
                .get(..it.columns.len())
                .is_some_and(|start| same_list(engine, start, &it.columns))
        };
        table.indexes.retain(|index| !index.is_implied || !is_replaced(index));
        let term = |name: &String| {
            let field = wish.fields.iter().find(|field| field.name == name);
            match !is_unique && field.is_some_and(|field| field.facts.sorts_as_real(engine)) {
                true => format!("CAST({} AS REAL)", quote(engine, name)),
                false => quote(engine, name),
            }
        };
        table.indexes.push(Index {
            name: self.free_name(&table.name, columns, if is_unique { "unique" } else { "index" }),
            sort: if is_unique { "UNIQUE" } else { "" }.into(),
            columns: columns.to_vec(),
            body: format!("({})", Vec::from_iter(columns.iter().map(term)).join(", ")),
            ..Index::default()
        });
    }
}
