//! One action: its checks, and the constant that describes and calls it.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Error, FnArg, Ident, ImplItemFn, Result, ReturnType, Token, Type};

use super::argument::{Argument, inner_type};

const VERBS: [&str; 8] = ["get", "post", "put", "patch", "delete", "head", "options", "any"];

pub(super) struct Action<'a> {
    method: &'a ImplItemFn,
    verbs: Vec<String>,
    arguments: Vec<Argument<'a>>,
}

/// Removes `#[verbs]` and `#[param]`, which only this macro knows.
pub(super) fn strip_attributes(method: &mut ImplItemFn) {
    method.attrs.retain(|attribute| !attribute.path().is_ident("verbs"));
    for input in &mut method.sig.inputs {
        if let FnArg::Typed(typed) = input {
            typed.attrs.retain(|attribute| !attribute.path().is_ident("param"));
        }
    }
}

/// Moves `#[utoipa::path]` to an empty function of the same name beside the `impl` block, because
/// it declares a type, which cannot stand inside one.
pub(super) fn take_openapi(method: &mut ImplItemFn) -> Option<TokenStream> {
    let is_openapi = |attribute: &Attribute| {
        attribute.path().segments.iter().map(|part| &part.ident).eq(["utoipa", "path"])
    };
    let description = method.attrs.remove(method.attrs.iter().position(is_openapi)?);
    let (docs, name) = (
        method.attrs.iter().filter(|attribute| attribute.path().is_ident("doc")),
        &method.sig.ident,
    );
    Some(quote! {
        #description
        #(#docs)*
        #[allow(dead_code)]
        fn #name() {}
    })
}

impl<'a> Action<'a> {
    pub(super) fn parse(method: &'a ImplItemFn) -> Result<Self> {
        let sig = &method.sig;
        if sig.asyncness.is_none() {
            let message = "a `pub` method is an action, so it must be `async`; remove `pub` if it is a helper";
            return Err(Error::new_spanned(&sig.ident, message));
        }
        if let Some(receiver) = sig.receiver()
            && (receiver.reference.is_none() || receiver.mutability.is_some())
        {
            return Err(Error::new_spanned(
                receiver,
                "an action takes `&self`: all requests share one controller",
            ));
        }
        if sig.generics.type_params().next().is_some() {
            return Err(Error::new_spanned(&sig.generics, "an action cannot be generic"));
        }
        let typed = sig.inputs.iter().filter_map(|input| match input {
            FnArg::Typed(typed) => Some(Argument::parse(typed)),
            FnArg::Receiver(_) => None,
        });
        Ok(Self { method, verbs: verbs(&method.attrs)?, arguments: typed.collect::<Result<_>>()? })
    }

    fn name(&self) -> String {
        self.method.sig.ident.unraw().to_string()
    }

    fn constant_name(&self) -> Ident {
        format_ident!("{}", self.name().to_uppercase(), span = self.method.sig.ident.span())
    }

    fn conditions(&self) -> impl Iterator<Item = &Attribute> {
        self.method.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"))
    }

    pub(super) fn list_entry(&self) -> TokenStream {
        let (conditions, constant) = (self.conditions(), self.constant_name());
        quote!(#(#conditions)* Self::#constant)
    }

    pub(super) fn constant(&self) -> TokenStream {
        let (name, constant, verbs) = (self.name(), self.constant_name(), &self.verbs);
        let (conditions, method) = (self.conditions(), &self.method.sig.ident);
        let (also_conditions, call) = (self.conditions(), format_ident!("__skep_call_{name}"));
        let doc = format!("The action `{name}`, for `Router::action` and `Mount::map`.");
        let path_args = self.arguments.iter().filter_map(Argument::description);
        let needs = self.arguments.iter().filter_map(Argument::need);
        let variables: Vec<Ident> =
            (0..self.arguments.len()).map(|index| format_ident!("argument_{index}")).collect();
        // Path values come first, so that a bad one is a 404 before any body is read, and the
        // request itself last, because the extractors borrow it.
        let mut order: Vec<usize> = (0..self.arguments.len()).collect();
        order.sort_by_key(|&index| self.arguments[index].turn());
        let reads = order.iter().enumerate().map(|(turn, &index)| {
            let (variable, value) = (&variables[index], self.arguments[index].value(turn));
            quote!(let #variable = #value;)
        });
        let response = self.response(&quote!(this.#method(#(#variables),*).await));
        quote! {
            #(#conditions)*
            #[doc = #doc]
            pub const #constant: ::skep::Action<Self> = ::skep::Action {
                name: #name,
                verbs: &[#(#verbs),*],
                path_args: &[#(#path_args),*],
                needs: || vec![#(#needs),*],
                call: Self::#call,
            };

            // A closure in the constant would be compiled by the crate that has the routes.
            #(#also_conditions)*
            fn #call<'request>(
                this: &'request Self,
                req: &'request mut ::skep::Request,
            ) -> ::skep::__private::LocalBoxFuture<'request, ::skep::Result<::skep::Response>> {
                Box::pin(async move {
                    #(#reads)*
                    #response
                })
            }
        }
    }

    /// An action that returns nothing, or `Result<()>`, gets its default view.
    fn response(&self, call: &TokenStream) -> TokenStream {
        let is_unit = |kind: &Type| matches!(kind, Type::Tuple(tuple) if tuple.elems.is_empty());
        let by_default = quote!(Ok(::skep::__private::respond_by_default(req)));
        match &self.method.sig.output {
            ReturnType::Type(_, kind) if inner_type(kind, "Result").is_some_and(is_unit) => {
                quote!(#call?; #by_default)
            }
            ReturnType::Type(_, kind) if !is_unit(kind) => {
                let output = Ident::new("output", kind.span());
                let respond = quote_spanned!(kind.span()=> ::skep::__private::respond);
                quote!(let #output = #call; Ok(#respond(#output, req)))
            }
            _ => quote!(#call; #by_default),
        }
    }
}

fn verbs(attributes: &[Attribute]) -> Result<Vec<String>> {
    let mut verbs = Vec::new();
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("verbs")) {
        for verb in attribute.parse_args_with(Punctuated::<Ident, Token![,]>::parse_terminated)? {
            let name = verb.to_string().to_lowercase();
            if !VERBS.contains(&name.as_str()) {
                return Err(Error::new_spanned(
                    verb,
                    format!("unknown verb; use one of: {}", VERBS.join(", ")),
                ));
            }
            verbs.push(name);
        }
    }
    Ok(verbs)
}
