//! `#[derive(FromModel)]`: fills a struct from a model's row and its related rows.

use proc_macro2::{TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Expr, Field, Fields, Meta, Path, Result};

/// Where a field gets its value.
pub(crate) enum Origin {
    /// The model's field of the same name.
    Row,
    /// An expression that makes a `Reader` out of `reading`.
    Reader(TokenStream),
    Default,
}

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let orm = super::orm_path();
    let origin = |field: &Field| -> Result<Origin> {
        let ty = &field.ty;
        Ok(match field.attrs.iter().find(|attribute| attribute.path().is_ident("from")) {
            Some(attribute) => {
                let extra: Expr = attribute.parse_args()?;
                Origin::Reader(quote!(reading.extra::<#ty>(#extra)))
            }
            None if serde_says(&field.attrs, "flatten").is_some() => {
                Origin::Reader(quote!(<#ty as #orm::FromModel>::reader(reading)))
            }
            None => Origin::Row,
        })
    };
    let fields = named_fields(&input)?.iter().map(|field| Ok((field, origin(field)?)));
    Ok(implement(&input, &model_of(&input, "from")?, &fields.collect::<Result<Vec<_>>>()?))
}

pub(crate) fn implement(
    input: &DeriveInput,
    model: &Path,
    fields: &[(&Field, Origin)],
) -> TokenStream {
    let (name, orm) = (&input.ident, super::orm_path());
    let (row, place) = (quote!(row), quote!(place));
    let (mut readers, mut values) = (Vec::new(), Vec::new());
    for (index, (field, origin)) in fields.iter().enumerate() {
        let (ident, reader) = (&field.ident, format_ident!("read_{index}"));
        values.push(match origin {
            Origin::Row => {
                quote_spanned!(field.ty.span()=> #ident: ::core::clone::Clone::clone(&#row.#ident))
            }
            Origin::Reader(make) => {
                readers.push(quote!(let #reader = #make;));
                quote!(#ident: #reader(#row, #place)?)
            }
            Origin::Default => quote!(#ident: ::core::default::Default::default()),
        });
    }
    quote! {
        impl #orm::FromModel for #name {
            type Model = #model;

            #[allow(unused_variables)]
            fn reader(reading: &mut #orm::__private::Reading<#model>) -> #orm::__private::Reader<#model, Self> {
                #(#readers)*
                ::std::boxed::Box::new(move |#row, #place| Ok(Self { #(#values,)* }))
            }
        }
    }
}

pub(crate) fn named_fields(input: &DeriveInput) -> Result<&Fields> {
    match &input.data {
        Data::Struct(data)
            if matches!(data.fields, Fields::Named(_)) && input.generics.params.is_empty() =>
        {
            Ok(&data.fields)
        }
        _ => {
            Err(Error::new_spanned(&input.ident, "use a struct with named fields and no generics"))
        }
    }
}

/// The `Post` of `#[name(Post)]`.
pub(crate) fn model_of(input: &DeriveInput, name: &str) -> Result<Path> {
    let attribute = input.attrs.iter().find(|attribute| attribute.path().is_ident(name));
    let missing =
        || Error::new_spanned(&input.ident, format!("name the model, as in `#[{name}(Post)]`"));
    attribute.ok_or_else(missing)?.parse_args()
}

/// The `#[serde(..)]` that has this option.
pub(crate) fn serde_says<'a>(attributes: &'a [Attribute], option: &str) -> Option<&'a Attribute> {
    let is_option = |token| matches!(token, TokenTree::Ident(word) if word == option);
    attributes.iter().find(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("serde") => {
            list.tokens.clone().into_iter().any(is_option)
        }
        _ => false,
    })
}
