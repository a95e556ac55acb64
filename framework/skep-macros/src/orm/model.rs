//! `#[derive(Model)]`: describes a struct's table, and makes a constant for each column.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields, Ident, LitStr, Result};

use super::attributes::OnStruct;
use super::column::{Column, optional};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let (model, orm) = (&input.ident, super::orm_path());
    let fields = match &input.data {
        Data::Struct(data)
            if matches!(data.fields, Fields::Named(_)) && input.generics.params.is_empty() =>
        {
            &data.fields
        }
        _ => {
            return Err(Error::new_spanned(
                model,
                "a model is a struct with named fields and no generics",
            ));
        }
    };
    let options = OnStruct::parse(&input.attrs)?;
    let all = fields.iter().map(Column::parse).collect::<Result<Vec<_>>>()?;
    let (skipped, columns): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|column| column.is("skip"));

    let keys = keys(model, &columns)?;
    let key_type = match keys[..] {
        [key] => &columns[key].field.ty,
        _ => &syn::parse_quote!(#orm::__private::SeveralKeys),
    };
    let table = table(&orm, model, &options, &columns, &keys)?;
    let (hooked, hooks) = match options.has_hooks {
        true => (
            quote!(impl #orm::__private::HasHooks for #model {}),
            quote! {
                fn hooked() -> Option<#orm::__private::Hooked<Self>> {
                    Some(#orm::__private::Hooked::calling_hooks())
                }
            },
        ),
        false => Default::default(),
    };

    let constants = columns.iter().enumerate().map(|(index, column)| column.constant(&orm, index));
    let relations = super::relations::constants(&orm, &input.vis, &options.relations, &columns)?;
    let indexes: Vec<usize> = (0..columns.len()).collect();
    let idents: Vec<&Ident> = columns.iter().map(|column| column.ident).collect();
    let reads = columns.iter().enumerate().map(|(index, column)| column.read(index));
    let skipped = skipped.iter().map(|column| column.ident);
    Ok(quote! {
        #[allow(dead_code)]
        impl #model {
            #(#constants)*
            #relations
        }

        impl #orm::FromRow for #model {
            fn from_row(row: &#orm::Row) -> #orm::Result<Self> {
                Ok(Self {
                    #(#idents: #reads,)*
                    #(#skipped: ::core::default::Default::default(),)*
                })
            }
        }

        impl #orm::Model for #model {
            type Key = #key_type;

            fn table() -> &'static #orm::__private::Table {
                static TABLE: #orm::__private::Table = #table;
                &TABLE
            }

            fn column_value(&self, column: usize) -> #orm::Value {
                match column {
                    #(#indexes => #orm::Field::to_value(&self.#idents),)*
                    _ => unreachable!("the model has no such column"),
                }
            }

            fn set_column(&mut self, column: usize, value: #orm::Value) -> ::core::result::Result<(), #orm::BoxError> {
                match column {
                    #(#indexes => self.#idents = #orm::Field::from_value(value)?,)*
                    _ => unreachable!("the model has no such column"),
                }
                Ok(())
            }

            #hooks
        }

        #hooked

        #orm::__private::inventory::submit!(#orm::__private::Known {
            module: ::core::module_path!(),
            table: <#model as #orm::Model>::table,
        });
    })
}

fn table(
    orm: &TokenStream,
    model: &Ident,
    options: &OnStruct,
    columns: &[Column<'_>],
    keys: &[usize],
) -> Result<TokenStream> {
    let model = model.to_string();
    let name = options.table.as_ref().map_or_else(|| model.to_snake_case(), LitStr::value);
    let names = columns.iter().map(|column| &column.name);
    let types = columns.iter().map(|column| &column.field.ty);
    let facts = columns.iter().map(|column| column.facts(orm)).collect::<Result<Vec<_>>>()?;
    let (indexed, is_unique): (Vec<_>, Vec<_>) =
        indexes(options, columns, keys)?.into_iter().unzip();
    let [created, updated, version] =
        ["created", "updated", "version"].map(|mark| only(columns, mark));
    let (key, created, updated, version) = (keys[0], created?, updated?, version?);
    let (renamed_from, is_unmanaged) = (optional(&options.renamed_from), options.is_unmanaged);
    Ok(quote!(#orm::__private::Table {
        name: #name,
        model: #model,
        columns: &[#(#names),*],
        kinds: &[#(<#types as #orm::Field>::KIND),*],
        facts: &[#(#facts),*],
        indexes: &[#(#orm::__private::Index { columns: &[#(#indexed),*], is_unique: #is_unique }),*],
        key: #key,
        keys: &[#(#keys),*],
        created: #created,
        updated: #updated,
        version: #version,
        renamed_from: #renamed_from,
        is_unmanaged: #is_unmanaged,
        find_sql: [const { ::std::sync::OnceLock::new() }; 3],
    }))
}

fn marked(columns: &[Column<'_>], mark: &'static str) -> Vec<usize> {
    (0..columns.len()).filter(|&index| columns[index].is(mark)).collect()
}

/// The index of the one field with this mark, as an `Option`.
fn only(columns: &[Column<'_>], mark: &'static str) -> Result<TokenStream> {
    match marked(columns, mark)[..] {
        [_, second, ..] => Err(Error::new_spanned(
            columns[second].ident,
            format!("only one field can be marked `{mark}`"),
        )),
        ref found => Ok(optional(&found.first())),
    }
}

fn keys(model: &Ident, columns: &[Column<'_>]) -> Result<Vec<usize>> {
    let mut keys = marked(columns, "key");
    if keys.is_empty() {
        keys.push(columns.iter().position(|column| column.ident == "id").ok_or_else(|| {
            Error::new_spanned(model, "a model needs a field `id`, or one marked `#[model(key)]`")
        })?);
    }
    match keys.iter().map(|&key| &columns[key]).find(|key| key.is("generated") || key.is("version"))
    {
        Some(key) => {
            Err(Error::new_spanned(key.ident, "a key cannot be `generated` or a `version`"))
        }
        None => Ok(keys),
    }
}

/// The columns of each index, and whether it is unique.
fn indexes(
    options: &OnStruct,
    columns: &[Column<'_>],
    keys: &[usize],
) -> Result<Vec<(Vec<usize>, bool)>> {
    let single = columns.iter().enumerate().filter(|(_, it)| it.is("unique") || it.is("index"));
    let mut all: Vec<_> = single.map(|(index, it)| (vec![index], it.is("unique"))).collect();
    for column in marked(columns, "sorted") {
        let ties = keys.iter().copied().filter(|key| *key != column);
        all.push(([column].into_iter().chain(ties).collect(), false));
    }
    for (fields, is_unique) in &options.indexes {
        let find = |field: &Ident| {
            let found = columns.iter().position(|column| column.ident == field);
            found.ok_or_else(|| Error::new_spanned(field, "the model has no such field"))
        };
        all.push((fields.iter().map(find).collect::<Result<_>>()?, *is_unique));
    }
    Ok(all)
}
