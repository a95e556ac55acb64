pub(crate) fn model(input: proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream> { Ok(input) }
pub(crate) fn field(input: proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream> { Ok(input) }
pub(crate) fn migrations(input: proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream> { Ok(input) }
