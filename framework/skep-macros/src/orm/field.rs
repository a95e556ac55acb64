//! `#[derive(Field)]`: a newtype is stored as what it wraps, an enum as its variant's name.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DataEnum, DeriveInput, Error, Fields, LitStr, Result, Type};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let (name, orm) = (&input.ident, super::orm_path());
    let refusal = || {
        Error::new_spanned(
            name,
            "`Field` is derived for a newtype, or an enum whose variants hold nothing",
        )
    };
    let body = match &input.data {
        Data::Struct(data) => match &data.fields {
            Fields::Unnamed(fields) if fields.unnamed.len() == 1 => {
                newtype(&orm, &fields.unnamed[0].ty)
            }
            _ => return Err(refusal()),
        },
        Data::Enum(data) if data.variants.iter().all(|variant| variant.fields.is_empty()) => {
            choice(&orm, data)?
        }
        _ => return Err(refusal()),
    };
    Ok(quote! {
        impl #orm::Field for #name {
            type Plain = Self;
            #body
        }
    })
}

fn newtype(orm: &TokenStream, inner: &Type) -> TokenStream {
    quote! {
        const KIND: #orm::Kind = <#inner as #orm::Field>::KIND;
        const SHAPE: #orm::__private::Shape = <#inner as #orm::Field>::SHAPE;

        fn to_value(&self) -> #orm::Value {
            #orm::Field::to_value(&self.0)
        }

        fn from_value(value: #orm::Value) -> ::core::result::Result<Self, #orm::BoxError> {
            #orm::Field::from_value(value).map(Self)
        }
    }
}

fn choice(orm: &TokenStream, data: &DataEnum) -> Result<TokenStream> {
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
        const KIND: #orm::Kind = #orm::Kind::Text;
        const SHAPE: #orm::__private::Shape = #orm::__private::Shape::one_of(&[#(#names),*]);

        fn to_value(&self) -> #orm::Value {
            #orm::Value::Text(match self { #(Self::#variants => #names,)* }.to_owned())
        }

        fn from_value(value: #orm::Value) -> ::core::result::Result<Self, #orm::BoxError> {
            match <String as #orm::Field>::from_value(value)?.as_str() {
                #(#names => Ok(Self::#variants),)*
                _ => Err(#unknown.into()),
            }
        }
    })
}
