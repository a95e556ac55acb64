//! `#[derive(FromRow)]`: a struct that is read from chosen columns.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DataStruct, DeriveInput, Error, Fields, Index, Result};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let (name, orm) = (&input.ident, super::orm_path());
    let (Data::Struct(DataStruct { fields: Fields::Named(fields), .. }), true) =
        (&input.data, input.generics.params.is_empty())
    else {
        let rule = "`FromRow` is derived for a struct with named fields and no generics";
        return Err(Error::new_spanned(name, rule));
    };
    let idents: Vec<_> = fields.named.iter().flat_map(|field| &field.ident).collect();
    let names: Vec<_> = idents.iter().map(|ident| ident.unraw().to_string()).collect();
    let types = fields.named.iter().map(|field| &field.ty);
    let (tuple, places) = (quote!((#(#types,)*)), (0..idents.len()).map(Index::from));
    Ok(quote! {
        impl #orm::FromRow for #name {
            fn from_row(row: &#orm::Row) -> #orm::Result<Self> {
                Ok(Self { #(#idents: row.named(#names)?,)* })
            }
        }

        impl #orm::__private::FromSelected<#tuple> for #name {
            const FIELDS: &'static [&'static str] = &[#(#names),*];

            fn from_selected(values: #tuple) -> Self {
                Self { #(#idents: values.#places,)* }
            }
        }
    })
}
