//! The derives of `skep-orm`, and `migrations!`.

mod attributes;
mod column;
mod field;
pub(crate) mod from_model;
mod from_row;
mod model;
mod relations;

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::LitStr;

pub(crate) use field::expand as field;
pub(crate) use from_row::expand as from_row;
pub(crate) use model::expand as model;

pub(crate) fn migrations(input: TokenStream) -> syn::Result<TokenStream> {
    let folder = syn::parse2::<LitStr>(input.clone())?.value();
    let (orm, files) = (orm_path(), crate::embed::files(input)?);
    Ok(quote! {
        #orm::Migrations::new(#files).written_in(
            ::core::module_path!(),
            ::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/", #folder),
        )
    })
}

/// How the calling crate reaches `skep-orm`: directly, or through `skep`.
fn orm_path() -> TokenStream {
    let named = |package| match crate_name(package) {
        Ok(FoundCrate::Name(name)) => Some(format_ident!("{name}")),
        _ => None,
    };
    match named("skep-orm") {
        Some(orm) => quote!(::#orm),
        None => named("skep").map_or_else(|| quote!(::skep_orm), |skep| quote!(::#skep::orm)),
    }
}
