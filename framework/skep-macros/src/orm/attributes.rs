//! Reads `#[model(..)]` on a struct and on its fields.

use syn::meta::ParseNestedMeta;
use syn::parse::Parse;
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, Ident, LitInt, LitStr, Result, Token, Type, parenthesized};

use super::relations::Many;

const MARKS: [&str; 10] = [
    "key",
    "skip",
    "created",
    "updated",
    "or_default",
    "unique",
    "index",
    "sorted",
    "generated",
    "version",
];

#[derive(Default)]
pub(super) struct OnStruct {
    pub(super) table: Option<LitStr>,
    pub(super) renamed_from: Option<LitStr>,
    /// The fields of each index, and whether it is unique.
    pub(super) indexes: Vec<(Vec<Ident>, bool)>,
    pub(super) relations: Vec<Many>,
    pub(super) has_hooks: bool,
    pub(super) is_unmanaged: bool,
}

#[derive(Default)]
pub(super) struct OnField {
    pub(super) marks: Vec<&'static str>,
    pub(super) column: Option<LitStr>,
    pub(super) renamed_from: Option<LitStr>,
    pub(super) length: Option<LitInt>,
    pub(super) precision: Option<LitInt>,
    pub(super) scale: Option<LitInt>,
    pub(super) default: Option<Expr>,
    pub(super) references: Option<Type>,
    pub(super) on_delete: Option<Ident>,
}

impl OnStruct {
    pub(super) fn parse(attributes: &[Attribute]) -> Result<Self> {
        let mut this = Self::default();
        each_option(attributes, |name, option| {
            match name {
                "table" => set(&mut this.table, option)?,
                "renamed_from" => set(&mut this.renamed_from, option)?,
                "unique" | "index" => this.indexes.push((fields(option)?, name == "unique")),
                "has_many" => this.relations.extend(Many::parse_direct(option)?),
                "many_to_many" => this.relations.extend(Many::parse_joined(option)?),
                "hooks" => this.has_hooks = true,
                "unmanaged" => this.is_unmanaged = true,
                _ => {
                    return Err(option.error(
                        "unknown option; use `table = \"...\"`, `renamed_from = \"...\"`, \
                         `unique(a, b)`, `index(a, b)`, `has_many(..)`, `many_to_many(..)`, \
                         `hooks`, `unmanaged`",
                    ));
                }
            }
            Ok(())
        })?;
        Ok(this)
    }
}

impl OnField {
    pub(super) fn parse(attributes: &[Attribute]) -> Result<Self> {
        let mut this = Self::default();
        each_option(attributes, |name, option| match name {
            // As with `table`, the last one counts.
            "column" => option.value()?.parse().map(|name| this.column = Some(name)),
            "renamed_from" => set(&mut this.renamed_from, option),
            "length" => set(&mut this.length, option),
            "precision" => set(&mut this.precision, option),
            "scale" => set(&mut this.scale, option),
            "default" => set(&mut this.default, option),
            "references" => set(&mut this.references, option),
            "on_delete" => set(&mut this.on_delete, option),
            _ => {
                let mark = MARKS.into_iter().find(|mark| *mark == name).ok_or_else(|| {
                    option.error(format!(
                        "unknown option; use `{}`, or give a value to `column`, `renamed_from`, \
                         `length`, `precision`, `scale`, `default`, `references`, `on_delete`",
                        MARKS.join("`, `")
                    ))
                })?;
                this.marks.push(mark);
                Ok(())
            }
        })?;
        Ok(this)
    }
}

fn each_option(
    attributes: &[Attribute],
    mut read: impl FnMut(&str, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("model")) {
        attribute.parse_nested_meta(|option| {
            read(&option.path.get_ident().map(Ident::to_string).unwrap_or_default(), &option)
        })?;
    }
    Ok(())
}

fn set<T: Parse>(slot: &mut Option<T>, option: &ParseNestedMeta<'_>) -> Result<()> {
    match slot.replace(option.value()?.parse()?) {
        Some(_) if !option.path.is_ident("table") => Err(option.error("this is given twice")),
        _ => Ok(()),
    }
}

/// The names in `(a, b)`.
fn fields(option: &ParseNestedMeta<'_>) -> Result<Vec<Ident>> {
    let list;
    parenthesized!(list in option.input);
    Ok(Punctuated::<Ident, Token![,]>::parse_separated_nonempty(&list)?.into_iter().collect())
}
