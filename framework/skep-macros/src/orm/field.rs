//! `#[derive(Field)]`: a newtype is stored as what it wraps, an enum as its variant's name.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DataEnum, DeriveInput, Error, Fields, LitStr, Result, Type};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let name = &input.ident;
    let refusal = || {
        Error::new_spanned(
            name,
            "`Field` is derived for a newtype, or an enum whose variants hold nothing",
        )
    };
    let body = match &input.data {
        Data::Struct(data) => match &data.fields {
            Fields::Unnamed(fields) if fields.unnamed.len() == 1 => newtype(&fields.unnamed[0].ty),
            _ => return Err(refusal()),
        },
        Data::Enum(data) if data.variants.iter().all(|variant| variant.fields.is_empty()) => {
            choice(data)?
        }
        _ => return Err(refusal()),
    };
    Ok(quote! {
        impl ::skep_orm::Field for #name {
            type Plain = Self;
            #body
        }
    })
}

fn newtype(inner: &Type) -> TokenStream {
    quote! {
        const KIND: ::skep_orm::Kind = <#inner as ::skep_orm::Field>::KIND;

        fn to_value(&self) -> ::skep_orm::Value {
            ::skep_orm::Field::to_value(&self.0)
        }

        fn from_value(value: ::skep_orm::Value) -> ::core::result::Result<Self, ::skep_orm::BoxError> {
            ::skep_orm::Field::from_value(value).map(Self)
        }
    }
}

fn choice(data: &DataEnum) -> Result<TokenStream> {
    let (mut variants, mut names) = (Vec::new(), Vec::new());
    for variant in &data.variants {
        let mut name = variant.ident.to_string().to_snake_case();
        for attribute in variant.attrs.iter().filter(|attribute| attribute.path().is_ident("field"))
        {
            attribute.parse_nested_meta(|option| {
                if !option.path.is_ident("name") {
                    return Err(option.error("the only option is `name = \"...\"`"));
                }
                name = option.value()?.parse::<LitStr>()?.value();
                Ok(())
            })?;
        }
        variants.push(&variant.ident);
        names.push(name);
    }
    let unknown = format!("it is none of {}", names.join(", "));
    Ok(quote! {
        const KIND: ::skep_orm::Kind = ::skep_orm::Kind::Text;

        fn to_value(&self) -> ::skep_orm::Value {
            ::skep_orm::Value::Text(match self { #(Self::#variants => #names,)* }.to_owned())
        }

        fn from_value(value: ::skep_orm::Value) -> ::core::result::Result<Self, ::skep_orm::BoxError> {
            match <String as ::skep_orm::Field>::from_value(value)?.as_str() {
                #(#names => Ok(Self::#variants),)*
                _ => Err(#unknown.into()),
            }
        }
    })
}
