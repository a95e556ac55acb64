//! `#[derive(ModelForm)]`: says which of a model's fields a form sets, and how each is chosen.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Expr, Field, Result};

use crate::orm::from_model::{Origin, implement, model_of, named_fields, serde_says};

const OPTIONS: &str = "use `choose = Tag::NAME`, that with `links = Post::TAGS`, \
                       `file = Post::COVER`, `taken = \"A message.\"` or `skip`";

#[derive(Default)]
struct Options {
    choose: Option<Expr>,
    links: Option<Expr>,
    file: Option<Expr>,
    taken: Option<Expr>,
    skip: bool,
}

impl Options {
    fn parse(field: &Field) -> Result<Self> {
        let mut options = Self::default();
        for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("form")) {
            attribute.parse_nested_meta(|option| {
                let name = option.path.get_ident().map(ToString::to_string).unwrap_or_default();
                match name.as_str() {
                    "choose" => options.choose = Some(option.value()?.parse()?),
                    "links" => options.links = Some(option.value()?.parse()?),
                    "file" => options.file = Some(option.value()?.parse()?),
                    "taken" => options.taken = Some(option.value()?.parse()?),
                    "skip" => options.skip = true,
                    _ => return Err(option.error(OPTIONS)),
                }
                Ok(())
            })?;
        }
        Ok(options)
    }
}

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let (form, model, fields) = (&input.ident, model_of(&input, "form")?, named_fields(&input)?);
    let mut renames = fields.iter().filter_map(|field| serde_says(&field.attrs, "rename"));
    if let Some(rename) = serde_says(&input.attrs, "rename_all").or(renames.next()) {
        return Err(Error::new_spanned(
            rename,
            "the inputs of a model's form have its fields' names",
        ));
    }

    let (private, row) = (quote!(::skep::__private), quote!(row));
    let (mut origins, mut described, mut copies) = (Vec::new(), Vec::new(), Vec::new());
    for field in fields {
        let Some(ident) = &field.ident else { continue };
        let name = ident.unraw().to_string();
        let origin = match Options::parse(field)? {
            Options { skip: true, choose: None, links: None, file: None, taken: None } => {
                Origin::Default
            }
            Options { skip: false, choose: None, links: None, file: Some(file), taken: None } => {
                let upload = quote_spanned!(field.ty.span()=> |form: &Self| &form.#ident);
                described.push(quote!(#private::FormField::file(#name, #file, #upload)));
                Origin::Default
            }
            Options {
                skip: false,
                choose: Some(label),
                links: Some(links),
                file: None,
                taken: None,
            } => {
                let keys = quote_spanned!(field.ty.span()=> |form: &Self| &form.#ident);
                described.push(quote!(#private::FormField::links(#name, || #links, #label, #keys)));
                Origin::Reader(quote!(#private::linked_keys(reading, #links)))
            }
            Options { skip: false, choose, links: None, file: None, taken } => {
                let column = format_ident!("{}", name.to_uppercase(), span = ident.span());
                let (choose, taken) = (choose.iter(), taken.iter());
                described.push(quote! {
                    #private::FormField::column(#name, #model::#column)
                        #(.choose(#model::#column, #choose))* #(.taken(#taken))*
                });
                copies.push(quote!(#row.#ident = ::core::clone::Clone::clone(&self.#ident);));
                Origin::Row
            }
            _ => return Err(Error::new_spanned(ident, OPTIONS)),
        };
        origins.push((field, origin));
    }
    let from_model = implement(&input, &model, &origins);
    Ok(quote! {
        #from_model

        impl ::skep::ModelForm for #form {
            fn fields() -> ::std::vec::Vec<#private::FormField<Self>> {
                ::std::vec![#(#described),*]
            }

            #[allow(unused_variables)]
            fn copy_to(&self, #row: &mut #model) {
                #(#copies)*
            }
        }
    })
}
