//! The constants for a model's references, `has_many` and `many_to_many`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::parse::ParseStream;
use syn::spanned::Spanned;
use syn::{Error, Ident, Path, Result, Token, Visibility, parenthesized};

use super::column::Column;

/// A `has_many` or a `many_to_many`.
pub(super) struct Many {
    name: Ident,
    target: Path,
    /// The constant of the reference to this model.
    back: Path,
    /// That of the join table's reference to the target.
    onward: Option<Path>,
}

impl Many {
    /// Reads `(comments = Comment::TICKET, ..)`.
    pub(super) fn parse_direct(option: &ParseNestedMeta<'_>) -> Result<Vec<Self>> {
        let one = |input: ParseStream<'_>| {
            let (name, _, back): (_, Token![=], _) =
                (input.parse()?, input.parse()?, input.parse()?);
            Ok(Self { name, target: model_of(&back)?, back, onward: None })
        };
        list(option, one, "has_many(comments = Comment::TICKET)")
    }

    /// Reads `(tags = Tag, through(TicketTag::TICKET, TicketTag::TAG), ..)`.
    pub(super) fn parse_joined(option: &ParseNestedMeta<'_>) -> Result<Vec<Self>> {
        let one = |input: ParseStream<'_>| {
            let (name, _, target): (_, Token![=], _) =
                (input.parse()?, input.parse()?, input.parse()?);
            let (_, word): (Token![,], Ident) = (input.parse()?, input.parse()?);
            if word != "through" {
                return Err(Error::new_spanned(word, "expected `through`"));
            }
            let pair;
            parenthesized!(pair in input);
            let (back, _, onward): (_, Token![,], _) =
                (pair.parse()?, pair.parse()?, pair.parse()?);
            Ok(Self { name, target, back, onward: Some(onward) })
        };
        list(option, one, "many_to_many(tags = Tag, through(TicketTag::TICKET, TicketTag::TAG))")
    }

    fn constant(&self, orm: &TokenStream, vis: &Visibility) -> Result<TokenStream> {
        let Self { name, target, back, onward } = self;
        let doc = format!("The row's `{}`.", name.unraw());
        let name = format_ident!("{}", upper(name), span = name.span());
        let (join, value) = match onward {
            None => (quote!(()), quote_spanned!(back.span()=> #orm::Many::by(#back))),
            Some(onward) => {
                let join = model_of(back)?;
                (quote!(#join), quote_spanned!(back.span()=> #orm::Many::through(#back, #onward)))
            }
        };
        Ok(quote! {
            #[doc = #doc]
            #[allow(private_interfaces)]
            #vis const #name: #orm::Many<Self, #target, #join> = #value;
        })
    }
}

pub(super) fn constants(
    orm: &TokenStream,
    vis: &Visibility,
    relations: &[Many],
    columns: &[Column<'_>],
) -> Result<TokenStream> {
    let mut taken: Vec<String> = columns.iter().map(|column| upper(column.ident)).collect();
    let mut constants = TokenStream::new();
    for many in relations {
        if taken.contains(&upper(&many.name)) {
            return Err(Error::new_spanned(
                &many.name,
                "a field or a relation has this name already",
            ));
        }
        taken.push(upper(&many.name));
        constants.extend(many.constant(orm, vis)?);
    }
    for (index, column) in columns.iter().enumerate() {
        let Some(parent) = &column.options.references else { continue };
        let name = parent_name(&upper(column.ident), &taken);
        let (ident, vis, ty) = (
            format_ident!("{name}", span = column.ident.span()),
            &column.field.vis,
            &column.field.ty,
        );
        let doc = format!("The row that `{}` refers to.", column.name);
        taken.push(name);
        constants.extend(quote! {
            #[doc = #doc]
            #[allow(private_interfaces)]
            #vis const #ident: #orm::Parent<Self, #parent, { <#ty as #orm::Field>::SHAPE.is_optional }> =
                #orm::Parent::new(#index);
        });
    }
    Ok(constants)
}

/// `AUTHOR_ID` gives `AUTHOR`. Where that cannot be, the field's name gets `_ROW`.
fn parent_name(field: &str, taken: &[String]) -> String {
    let is_free =
        |name: &str| name.contains(char::is_alphanumeric) && !taken.iter().any(|it| it == name);
    let mut name =
        field.strip_suffix("_ID").filter(|name| is_free(name)).unwrap_or(field).to_owned();
    while !is_free(&name) {
        name.push_str("_ROW");
    }
    name
}

fn list(
    option: &ParseNestedMeta<'_>,
    one: fn(ParseStream<'_>) -> Result<Many>,
    example: &str,
) -> Result<Vec<Many>> {
    let read = || {
        let list;
        parenthesized!(list in option.input);
        Ok(list.parse_terminated(one, Token![,])?.into_iter().collect())
    };
    read().map_err(|error: Error| Error::new(error.span(), format!("write this as `{example}`")))
}

/// The `Comment` of `Comment::TICKET`.
fn model_of(constant: &Path) -> Result<Path> {
    let segments = constant.segments.iter().take(constant.segments.len() - 1).cloned();
    let model = Path { leading_colon: constant.leading_colon, segments: segments.collect() };
    match model.segments.is_empty() {
        true => Err(Error::new_spanned(constant, "name the model too, as in `Comment::TICKET`")),
        false => Ok(model),
    }
}

fn upper(ident: &Ident) -> String {
    ident.unraw().to_string().to_uppercase()
}
