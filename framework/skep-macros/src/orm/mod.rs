//! The derives of `skep-orm`, and `migrations!`.

mod field;
mod model;

use proc_macro2::TokenStream;
use quote::quote;

pub(crate) use field::expand as field;
pub(crate) use model::expand as model;

pub(crate) fn migrations(input: TokenStream) -> syn::Result<TokenStream> {
    let files = crate::embed::files(input)?;
    Ok(quote!(::skep_orm::Migrations::new(#files)))
}
