//! The macros of Skep. Use them through `skep` and `skep-orm`, which document them.

mod controller;
mod embed;
mod model_form;
mod orm;
mod test;

use proc_macro::TokenStream;

fn finish(expansion: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    expansion.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Binds a struct to a table.
#[proc_macro_derive(Model, attributes(model))]
pub fn model(input: TokenStream) -> TokenStream {
    finish(orm::model(input.into()))
}

/// Lets a newtype or a plain enum be a model's field.
#[proc_macro_derive(Field, attributes(field))]
pub fn field(input: TokenStream) -> TokenStream {
    finish(orm::field(input.into()))
}

/// Lets a struct take chosen columns.
#[proc_macro_derive(FromRow)]
pub fn from_row(input: TokenStream) -> TokenStream {
    finish(orm::from_row(input.into()))
}

/// Fills a struct from a model's row and its related rows.
#[proc_macro_derive(FromModel, attributes(from))]
pub fn from_model(input: TokenStream) -> TokenStream {
    finish(orm::from_model::expand(input.into()))
}

/// Lets a form's struct fill and save a model.
#[proc_macro_derive(ModelForm, attributes(form))]
pub fn model_form(input: TokenStream) -> TokenStream {
    finish(model_form::expand(input.into()))
}

/// Builds a folder of migrations into the binary.
#[proc_macro]
pub fn migrations(input: TokenStream) -> TokenStream {
    finish(orm::migrations(input.into()))
}

/// Builds a folder of views or static files into the release binary.
#[proc_macro]
pub fn embed(input: TokenStream) -> TokenStream {
    finish(embed::expand(input.into()))
}

/// Makes the `pub async fn` methods of an `impl` block the actions of a controller.
#[proc_macro_attribute]
pub fn controller(options: TokenStream, input: TokenStream) -> TokenStream {
    finish(controller::expand(options.into(), input.into()))
}

/// Runs an async test.
#[proc_macro_attribute]
pub fn test(_: TokenStream, input: TokenStream) -> TokenStream {
    finish(test::expand(input.into()))
}
