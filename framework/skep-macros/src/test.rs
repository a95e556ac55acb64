//! `#[skep::test]`: runs an async test on an actix runtime.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, ItemFn, Result};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let ItemFn { attrs, vis, mut sig, block } = syn::parse2(input)?;
    if sig.asyncness.take().is_none() {
        return Err(Error::new_spanned(sig.fn_token, "`#[skep::test]` goes on an `async fn`"));
    }
    Ok(quote! {
        #[::core::prelude::v1::test]
        #(#attrs)*
        #vis #sig {
            ::skep::actix_web::rt::System::new().block_on(async #block)
        }
    })
}
