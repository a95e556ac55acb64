//! `#[derive(Model)]`: describes a struct's table, and makes a constant for each column.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Field, Fields, Ident, LitStr, Result};

/// A field, and what its `#[model(..)]` says.
struct Column<'a> {
    field: &'a Field,
    ident: &'a Ident,
    name: String,
    marks: Vec<&'static str>,
}

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let model = &input.ident;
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
    let table =
        options(&input.attrs, "table", &[])?.0.unwrap_or_else(|| model.to_string().to_snake_case());
    let all = fields.iter().map(Column::parse).collect::<Result<Vec<_>>>()?;
    let (skipped, columns): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|column| column.marks.contains(&"skip"));

    let key =
        marked(&columns, "key")?.or_else(|| columns.iter().position(|column| column.ident == "id"));
    let key = key.ok_or_else(|| {
        Error::new_spanned(model, "a model needs a field `id`, or one marked `#[model(key)]`")
    })?;
    let key_type = &columns[key].field.ty;
    let (created, updated) = (time(&columns, "created")?, time(&columns, "updated")?);

    let constants = columns.iter().enumerate().map(|(index, column)| column.constant(index));
    let indexes: Vec<usize> = (0..columns.len()).collect();
    let idents: Vec<&Ident> = columns.iter().map(|column| column.ident).collect();
    let names: Vec<&String> = columns.iter().map(|column| &column.name).collect();
    let reads = columns.iter().enumerate().map(|(index, column)| column.read(index));
    let types = columns.iter().map(|column| &column.field.ty);
    let skipped = skipped.iter().map(|column| column.ident);
    Ok(quote! {
        #[allow(dead_code)]
        impl #model {
            #(#constants)*
        }

        impl ::skep_orm::FromRow for #model {
            fn from_row(row: &::skep_orm::Row) -> ::skep_orm::Result<Self> {
                Ok(Self {
                    #(#idents: #reads,)*
                    #(#skipped: ::core::default::Default::default(),)*
                })
            }
        }

        impl ::skep_orm::Model for #model {
            type Key = #key_type;

            fn table() -> &'static ::skep_orm::__private::Table {
                static TABLE: ::skep_orm::__private::Table = ::skep_orm::__private::Table {
                    name: #table,
                    columns: &[#(#names),*],
                    kinds: &[#(<#types as ::skep_orm::Field>::KIND),*],
                    key: #key,
                    created: #created,
                    updated: #updated,
                    find_sql: [const { ::std::sync::OnceLock::new() }; 3],
                };
                &TABLE
            }

            fn column_value(&self, column: usize) -> ::skep_orm::Value {
                match column {
                    #(#indexes => ::skep_orm::Field::to_value(&self.#idents),)*
                    _ => unreachable!("the model has no such column"),
                }
            }

            fn set_column(&mut self, column: usize, value: ::skep_orm::Value) -> ::core::result::Result<(), ::skep_orm::BoxError> {
                match column {
                    #(#indexes => self.#idents = ::skep_orm::Field::from_value(value)?,)*
                    _ => unreachable!("the model has no such column"),
                }
                Ok(())
            }
        }
    })
}

impl<'a> Column<'a> {
    fn parse(field: &'a Field) -> Result<Self> {
        let ident = field
            .ident
            .as_ref()
            .ok_or_else(|| Error::new_spanned(field, "the field needs a name"))?;
        let (name, marks) =
            options(&field.attrs, "column", &["key", "skip", "created", "updated", "or_default"])?;
        Ok(Self { field, ident, name: name.unwrap_or_else(|| ident.unraw().to_string()), marks })
    }

    fn read(&self, index: usize) -> TokenStream {
        let (name, kind) = (&self.name, &self.field.ty);
        if self.marks.contains(&"or_default") {
            quote_spanned!(kind.span()=> row.field::<::core::option::Option<#kind>>(#index, #name)?.unwrap_or_default())
        } else {
            quote!(row.field(#index, #name)?)
        }
    }

    /// As visible as the field, so that a private column cannot be queried from outside.
    fn constant(&self, index: usize) -> TokenStream {
        let Field { vis, ty, .. } = self.field;
        let name = format_ident!(
            "{}",
            self.ident.unraw().to_string().to_uppercase(),
            span = self.ident.span()
        );
        let doc = format!("The column `{}`.", self.name);
        quote! {
            #[doc = #doc]
            #vis const #name: ::skep_orm::Column<Self, #ty> = ::skep_orm::Column::new(#index);
        }
    }
}

/// Reads `#[model(..)]`: the text of the option `named`, and which of `marks` are there.
fn options(
    attributes: &[Attribute],
    named: &str,
    marks: &[&'static str],
) -> Result<(Option<String>, Vec<&'static str>)> {
    let (mut text, mut found) = (None, Vec::new());
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("model")) {
        attribute.parse_nested_meta(|option| {
            match marks.iter().find(|mark| option.path.is_ident(mark)) {
                Some(mark) => found.push(*mark),
                None if option.path.is_ident(named) => {
                    text = Some(option.value()?.parse::<LitStr>()?.value())
                }
                None => {
                    let others: String = marks.iter().map(|mark| format!(", `{mark}`")).collect();
                    return Err(
                        option.error(format!("unknown option; use `{named} = \"...\"`{others}"))
                    );
                }
            }
            Ok(())
        })?;
    }
    Ok((text, found))
}

fn marked(columns: &[Column<'_>], mark: &'static str) -> Result<Option<usize>> {
    let mut found = columns.iter().enumerate().filter(|(_, column)| column.marks.contains(&mark));
    match (found.next(), found.next()) {
        (_, Some((_, second))) => {
            Err(Error::new_spanned(second.ident, format!("only one field can be marked `{mark}`")))
        }
        (first, None) => Ok(first.map(|(index, _)| index)),
    }
}

/// The index of an automatic time, with a check of its type.
fn time(columns: &[Column<'_>], mark: &'static str) -> Result<TokenStream> {
    let Some(index) = marked(columns, mark)? else { return Ok(quote!(None)) };
    let kind = &columns[index].field.ty;
    Ok(quote_spanned! {kind.span()=> {
        let is_time = matches!(<#kind as ::skep_orm::Field>::KIND, ::skep_orm::Kind::Timestamp);
        assert!(is_time, "an automatic time must be a `DateTime<Utc>`");
        Some(#index)
    }})
}
