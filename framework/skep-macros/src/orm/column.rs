//! What `#[derive(Model)]` writes for one field.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprLit, Field, Ident, Lit, LitStr, Result};

use super::attributes::OnField;

/// A field, and what its `#[model(..)]` says.
pub(super) struct Column<'a> {
    pub(super) field: &'a Field,
    pub(super) ident: &'a Ident,
    pub(super) name: String,
    pub(super) options: OnField,
}

impl<'a> Column<'a> {
    pub(super) fn parse(field: &'a Field) -> Result<Self> {
        let nameless = || Error::new_spanned(field, "the field needs a name");
        let ident = field.ident.as_ref().ok_or_else(nameless)?;
        let options = OnField::parse(&field.attrs)?;
        let name = options.column.as_ref().map_or_else(|| ident.unraw().to_string(), LitStr::value);
        Ok(Self { field, ident, name, options })
    }

    pub(super) fn is(&self, mark: &'static str) -> bool {
        self.options.marks.contains(&mark)
    }

    pub(super) fn read(&self, index: usize) -> TokenStream {
        let (name, kind) = (&self.name, &self.field.ty);
        if self.is("or_default") {
            quote_spanned!(kind.span()=> row.field::<::core::option::Option<#kind>>(#index, #name)?.unwrap_or_default())
        } else {
            quote!(row.field(#index, #name)?)
        }
    }

    /// As visible as the field, so that a private column cannot be queried from outside.
    pub(super) fn constant(&self, orm: &TokenStream, index: usize) -> TokenStream {
        let Field { vis, ty, .. } = self.field;
        let name = self.ident.unraw().to_string().to_uppercase();
        let name = format_ident!("{name}", span = self.ident.span());
        let doc = format!("The column `{}`.", self.name);
        let new = if self.is("or_default") { quote!(or_default) } else { quote!(new) };
        quote! {
            #[doc = #doc]
            #vis const #name: #orm::Column<Self, #ty> = #orm::Column::#new(#index);
        }
    }

    /// Its `Facts`, with compile-time checks that they suit its type.
    pub(super) fn facts(&self, orm: &TokenStream) -> Result<TokenStream> {
        let (ty, field) = (&self.field.ty, self.ident.unraw().to_string());
        let checks = self.checks(orm);
        let (or_default, is_generated) = (self.is("or_default"), self.is("generated"));
        let (length, renamed_from) =
            (optional(&self.options.length), optional(&self.options.renamed_from));
        let (digits, default, reference) =
            (self.digits()?, self.default(orm), self.reference(orm)?);
        Ok(quote!({
            #checks
            #orm::__private::Facts {
                field: #field,
                shape: <#ty as #orm::Field>::SHAPE,
                or_default: #or_default,
                is_generated: #is_generated,
                length: #length,
                digits: #digits,
                default: #default,
                reference: #reference,
                renamed_from: #renamed_from,
            }
        }))
    }

    fn checks(&self, orm: &TokenStream) -> TokenStream {
        let OnField { length, precision, on_delete, .. } = &self.options;
        let ty = &self.field.ty;
        let kind = |pattern| quote!(matches!(<#ty as #orm::Field>::KIND, #pattern));
        let is_optional = quote!(<#ty as #orm::Field>::SHAPE.is_optional);
        let is_whole = kind(quote!(#orm::Kind::Int));
        let rules = [
            (
                self.is("created") || self.is("updated"),
                kind(quote!(#orm::Kind::Timestamp)),
                "an automatic time must be a `DateTime<Utc>`",
            ),
            (
                self.is("version"),
                quote!(#is_whole && !#is_optional),
                "a version must be a whole number",
            ),
            (length.is_some(), kind(quote!(#orm::Kind::Text)), "only text has a `length`"),
            (
                precision.is_some(),
                kind(quote!(#orm::Kind::Decimal)),
                "only a `Decimal` has a `precision`",
            ),
            (
                self.defaults_to_now(),
                kind(quote!(#orm::Kind::Timestamp)),
                "`default = now` needs a `DateTime<Utc>`",
            ),
            (
                on_delete.as_ref().is_some_and(|rule| rule == "set_null"),
                is_optional.clone(),
                "`on_delete = set_null` needs an `Option`",
            ),
        ];
        let applying = rules.into_iter().filter(|(applies, ..)| *applies);
        applying
            .map(|(_, test, message)| quote_spanned!(ty.span()=> let fits = #test; assert!(fits, #message);))
            .collect()
    }

    fn digits(&self) -> Result<TokenStream> {
        match (&self.options.precision, &self.options.scale) {
            (None, None) => Ok(quote!(None)),
            (Some(precision), Some(scale)) => {
                let (all, after): (u32, u32) = (precision.base10_parse()?, scale.base10_parse()?);
                if !(1..=28).contains(&all) || after > all {
                    let rule = "`precision` is from 1 to 28, and `scale` is not larger";
                    return Err(Error::new_spanned(precision, rule));
                }
                Ok(quote!(Some((#all, #after))))
            }
            (Some(alone), _) | (_, Some(alone)) => {
                Err(Error::new_spanned(alone, "give both, as in `precision = 10, scale = 2`"))
            }
        }
    }

    fn defaults_to_now(&self) -> bool {
        matches!(&self.options.default, Some(Expr::Path(name)) if name.path.is_ident("now"))
    }

    fn default(&self, orm: &TokenStream) -> TokenStream {
        let (ty, default) = (&self.field.ty, quote!(#orm::__private::ColumnDefault));
        let plain = quote!(<#ty as #orm::Field>::Plain);
        match &self.options.default {
            None => quote!(None),
            Some(_) if self.defaults_to_now() => quote!(Some(#default::Now)),
            Some(Expr::Lit(ExprLit { lit: Lit::Str(text), .. })) => {
                quote!(Some(#default::Value(|| #orm::__private::parse::<#plain>(#text))))
            }
            Some(value) => {
                quote!(Some(#default::Value(|| Ok(<#plain as #orm::Field>::to_value(&#value)))))
            }
        }
    }

    fn reference(&self, orm: &TokenStream) -> Result<TokenStream> {
        let (ty, rule) = (&self.field.ty, self.options.on_delete.as_ref());
        let Some(parent) = &self.options.references else {
            let alone =
                |rule| Err(Error::new_spanned(rule, "`on_delete` needs `references = Model`"));
            return rule.map_or(Ok(quote!(None)), alone);
        };
        let on_delete = match rule.map(Ident::to_string).as_deref() {
            None | Some("restrict") => quote!(Restrict),
            Some("cascade") => quote!(Cascade),
            Some("set_null") => quote!(SetNull),
            Some(_) => {
                return Err(Error::new_spanned(rule, "use `restrict`, `cascade` or `set_null`"));
            }
        };
        let table = quote_spanned!(ty.span()=> #orm::__private::parent_table::<#parent, #ty>);
        Ok(
            quote!(Some(#orm::__private::Reference { table: #table, on_delete: #orm::__private::OnDelete::#on_delete })),
        )
    }
}

pub(super) fn optional(value: &Option<impl ToTokens>) -> TokenStream {
    value.as_ref().map_or_else(|| quote!(None), |value| quote!(Some(#value)))
}
