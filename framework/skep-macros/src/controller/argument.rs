//! One argument of an action: a value from the path, an extractor, or the request itself.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Error, GenericArgument, Pat, PatType, PathArguments, PathSegment, Result, Type};

const INTEGERS: [&str; 12] =
    ["i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];
const OTHER_PATH_TYPES: [&str; 6] = ["bool", "char", "f32", "f64", "String", "Uuid"];

pub(super) enum Argument<'a> {
    Path { name: String, kind: &'a Type, optional: bool },
    Extractor(&'a Type),
    Request,
}

fn last_segment(kind: &Type) -> Option<&PathSegment> {
    match kind {
        Type::Path(path) => path.path.segments.last(),
        // What a `macro_rules` macro wraps a type in.
        Type::Group(group) => last_segment(&group.elem),
        _ => None,
    }
}

fn is_one_of(kind: &Type, names: &[&str]) -> bool {
    last_segment(kind).is_some_and(|segment| names.iter().any(|name| segment.ident == name))
}

/// The `T` of `Wrapper<T, ..>`.
pub(super) fn inner_type<'a>(kind: &'a Type, wrapper: &str) -> Option<&'a Type> {
    let segment = last_segment(kind).filter(|segment| segment.ident == wrapper)?;
    let PathArguments::AngleBracketed(arguments) = &segment.arguments else { return None };
    match arguments.args.first()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}

impl<'a> Argument<'a> {
    pub(super) fn parse(typed: &'a PatType) -> Result<Self> {
        if let Type::Reference(reference) = &*typed.ty {
            if is_one_of(&reference.elem, &["Request"]) {
                return Ok(Self::Request);
            }
            let message = "an action owns its arguments (`String`, `Db`); only the request comes as `&Request`";
            return Err(Error::new_spanned(&typed.ty, message));
        }
        let inner = inner_type(&typed.ty, "Option");
        let kind = inner.unwrap_or(&typed.ty);
        let is_marked = typed.attrs.iter().any(|attribute| attribute.path().is_ident("param"));
        if !is_marked && !is_one_of(kind, &INTEGERS) && !is_one_of(kind, &OTHER_PATH_TYPES) {
            return Ok(Self::Extractor(&typed.ty));
        }
        let Pat::Ident(pattern) = &*typed.pat else {
            return Err(Error::new_spanned(
                &typed.pat,
                "a path argument needs the name of its parameter",
            ));
        };
        let name = pattern.ident.unraw().to_string().trim_start_matches('_').to_owned();
        Ok(Self::Path { name, kind, optional: inner.is_some() })
    }

    pub(super) fn turn(&self) -> u8 {
        match self {
            Self::Path { .. } => 0,
            Self::Extractor(_) => 1,
            Self::Request => 2,
        }
    }

    pub(super) fn description(&self) -> Option<TokenStream> {
        let Self::Path { name, kind, optional } = self else { return None };
        let integer = is_one_of(kind, &INTEGERS);
        Some(
            quote!(::skep::__private::PathArg { name: #name, integer: #integer, optional: #optional }),
        )
    }

    pub(super) fn need(&self) -> Option<TokenStream> {
        let Self::Extractor(kind) = self else { return None };
        Some(quote_spanned!(kind.span()=> <#kind as ::skep::__private::Argument<_>>::need()))
    }

    /// The expression that reads the argument. A path argument's turn is also its number.
    pub(super) fn value(&self, turn: usize) -> TokenStream {
        match self {
            Self::Path { kind, optional: false, .. } => {
                quote!(::skep::__private::path_arg::<#kind>(req, #turn)?)
            }
            Self::Path { kind, .. } => {
                quote!(::skep::__private::optional_path_arg::<#kind>(req, #turn)?)
            }
            Self::Extractor(kind) => {
                quote!(<#kind as ::skep::__private::Argument<_>>::take(req).await?)
            }
            Self::Request => quote!(&mut *req),
        }
    }
}
