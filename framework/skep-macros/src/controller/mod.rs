//! `#[controller]`: lists the actions of an `impl` block and connects its hooks.

mod action;
mod argument;

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::{Error, ImplItem, ImplItemFn, ItemImpl, LitStr, Result, Type, Visibility};

use self::action::Action;

pub(crate) fn expand(options: TokenStream, input: TokenStream) -> Result<TokenStream> {
    let mut block: ItemImpl = syn::parse2(input)?;
    let generated = generate(options, &mut block).unwrap_or_else(Error::into_compile_error);
    // The block is kept after an error too, so that the one real mistake is all that is reported.
    let mut descriptions = TokenStream::new();
    for item in &mut block.items {
        if let ImplItem::Fn(method) = item {
            descriptions.extend(action::take_openapi(method));
            action::strip_attributes(method);
        }
    }
    Ok(quote! {
            // beego's and Rails' name for the action that shows an empty form is `new`.
            #[allow(clippy::new_ret_no_self, clippy::wrong_self_convention)]
            #block
            #generated
    #descriptions
        })
}

fn generate(options: TokenStream, block: &mut ItemImpl) -> Result<TokenStream> {
    if let Some((_, path, _)) = &block.trait_ {
        return Err(Error::new_spanned(
            path,
            "`#[controller]` goes on the type's own `impl` block, not a trait's",
        ));
    }
    let self_type = &block.self_ty;
    let type_name = match &**self_type {
        Type::Path(path) => path.path.segments.last().map(|last| last.ident.to_string()),
        _ => None,
    };
    let type_name =
        type_name.ok_or_else(|| Error::new_spanned(self_type, "a controller is a named type"))?;
    let name = own_name(options)?.unwrap_or_else(|| default_name(&type_name));
    let (mut actions, mut hooks) = (Vec::new(), Vec::new());
    for item in &block.items {
        let ImplItem::Fn(method) = item else { continue };
        if let Some(hook) = hook(method)? {
            hooks.push(hook);
        } else if matches!(method.vis, Visibility::Public(_)) && method.sig.receiver().is_some() {
            actions.push(Action::parse(method)?);
        } else if method.sig.asyncness.is_some() && matches!(method.vis, Visibility::Public(_)) {
            return Err(Error::new_spanned(&method.sig.ident, "an action takes `&self` first"));
        }
    }
    let constants = actions.iter().map(Action::constant);
    let list = actions.iter().map(Action::list_entry);
    let (generics, _, bounds) = block.generics.split_for_impl();
    Ok(quote! {
        impl #generics #self_type #bounds {
            #(#constants)*
        }

        impl #generics ::skep::Controller for #self_type #bounds {
            const TYPE: &'static str = #type_name;
            const NAME: &'static str = #name;
            const ACTIONS: &'static [::skep::Action<Self>] = &[#(#list),*];
            #(#hooks)*
        }
    })
}

fn default_name(type_name: &str) -> String {
    type_name
        .strip_suffix("Controller")
        .filter(|stem| !stem.is_empty())
        .unwrap_or(type_name)
        .to_snake_case()
}

fn own_name(options: TokenStream) -> Result<Option<String>> {
    let mut name = None;
    let parser = syn::meta::parser(|option| {
        if !option.path.is_ident("name") {
            return Err(option.error("the only option is `name = \"...\"`"));
        }
        name = Some(option.value()?.parse::<LitStr>()?.value());
        Ok(())
    });
    parser.parse2(options)?;
    Ok(name)
}

/// Connects `prepare`, `finish` or `mount`, none of which is ever an action.
fn hook(method: &ImplItemFn) -> Result<Option<TokenStream>> {
    let sig = &method.sig;
    let future = quote!(::skep::__private::LocalBoxFuture);
    let (is_async, inputs, expected, code) = match sig.ident.to_string().as_str() {
        "prepare" => (
            true,
            2,
            "async fn prepare(&self, req: &mut Request) -> Result<Flow>",
            quote_spanned! {sig.span()=>
                fn run_prepare<'a>(&'a self, req: &'a mut ::skep::Request) -> Option<#future<'a, ::skep::Result<::skep::Flow>>> {
                    Some(Box::pin(Self::prepare(self, req)))
                }
            },
        ),
        "finish" => (
            true,
            3,
            "async fn finish(&self, req: &Request, res: &mut Response) -> Result<()>",
            quote_spanned! {sig.span()=>
                fn run_finish<'a>(&'a self, req: &'a ::skep::Request, res: &'a mut ::skep::Response) -> Option<#future<'a, ::skep::Result<()>>> {
                    Some(Box::pin(Self::finish(self, req, res)))
                }
            },
        ),
        "mount" => (
            false,
            2,
            "fn mount(&self, r: &mut Mount<Self>)",
            quote_spanned! {sig.span()=>
                fn run_mount(&self, r: &mut ::skep::Mount<'_, Self>) {
                    Self::mount(self, r);
                }
            },
        ),
        _ => return Ok(None),
    };
    if sig.asyncness.is_some() != is_async || sig.inputs.len() != inputs || sig.receiver().is_none()
    {
        return Err(Error::new_spanned(
            &sig.ident,
            format!("`{}` is a hook; write it as `{expected}`", sig.ident),
        ));
    }
    Ok(Some(code))
}
