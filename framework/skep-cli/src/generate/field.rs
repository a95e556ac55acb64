//! A field as it is given on the command line: `title:string`, `ends_on:date?`, `user:references`.

use heck::ToSnakeCase;
use serde::Serialize;

use super::kind::Kind;
use super::target::Target;
use crate::Result;
use crate::names::{Name, is_among, is_keyword};

#[derive(Debug, Clone, Serialize)]
pub(super) struct Field {
    /// The column, or for `many` the input: `user_id`, `tag_ids`.
    pub(super) name: String,
    /// That name in Rust: `r#type`.
    ident: String,
    /// The name as it was given: `user`, `tags`.
    pub(super) base: Name,
    base_ident: String,
    pub(super) kind: &'static str,
    types: &'static Kind,
    /// The type without its `Option`, and with it.
    pub(super) plain: String,
    rust: String,
    pub(super) optional: bool,
    pub(super) unique: bool,
    variants: Vec<Variant>,
    /// The model that it refers to.
    pub(super) target: Option<Target>,
    /// What becomes of the row when its target is deleted. With `None`, the target has to stay.
    pub(super) on_delete: Option<&'static str>,
    /// For `many`, the join table's model.
    pub(super) join: Option<Join>,
    /// The name of its index, if it has one.
    pub(super) index: Option<String>,
    /// The name of an index on this column and the id, which gives a list's rows in their order.
    pub(super) order_index: Option<String>,
}

#[derive(Debug, Clone, Serialize)]
struct Variant {
    name: Name,
    /// Whether the derives find its stored name by themselves, which they do not for `level_1`.
    is_regular: bool,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct Join {
    pub(super) model: String,
    pub(super) table: String,
    /// Its reference to the target, without `_id`.
    pub(super) onward: String,
}

impl Field {
    pub(super) fn parse(model: &Name, text: &str) -> Result<Self> {
        let wrong = |problem: &str| Err(format!("{text:?} {problem}").into());
        let optional = text.split(':').any(|part| part.ends_with('?'));
        let mut parts: Vec<&str> = text.split(':').map(|part| part.trim_end_matches('?')).collect();
        let unique = parts.len() > 2 && parts.pop_if(|last| *last == "unique").is_some();
        let Some(types) = Kind::find(parts.get(1).unwrap_or(&"string")) else {
            return wrong(&format!("has an unknown type; use {}", Kind::all_names()));
        };
        let (mut base, kind, detail) =
            (Name::parse(parts[0])?, types.name(), parts.get(2).copied());
        if parts.len() > 3 || detail.is_some() && !is_among(kind, "references many enum") {
            return wrong("has a part too many; after its type, a field can be `unique`");
        }
        if unique && !is_among(kind, "string int bigint date references") {
            return wrong("cannot be unique; a string, int, bigint, date or reference can");
        }
        if optional && is_among(kind, "bool many") {
            return wrong("can always be left empty, so it cannot be optional; drop the `?`");
        }
        if is_among(kind, "references file") {
            base = Name::parse(base.snake.trim_end_matches("_id"))?;
        }
        let one = base.clone().singular();
        let (name, target) = match kind {
            "references" => (format!("{}_id", base.snake), Some(base.clone())),
            "many" => (format!("{}_ids", one.snake), Some(one.clone())),
            "file" => (format!("{}_id", base.snake), None),
            _ => (base.snake.clone(), None),
        };
        let named = |target| detail.map_or(Ok(target), |it| Name::parse(it).map(Name::singular));
        for name in [&name, &base.snake] {
            if is_among(name, "id created_at updated_at") {
                return Err(format!("every model has `{name}` already; leave it out").into());
            }
            if is_among(name, "self super crate") {
                return Err(
                    format!("Rust cannot name a field `{name}`; choose another name").into()
                );
            }
        }
        let plain = match kind {
            "enum" => format!("{}{}", model.pascal, base.pascal),
            _ => types.rust.to_owned(),
        };
        Ok(Self {
            ident: ident(&name),
            base_ident: ident(&base.snake),
            rust: if optional { format!("Option<{plain}>") } else { plain.clone() },
            variants: if kind == "enum" { variants(text, detail)? } else { Vec::new() },
            target: target.map(named).transpose()?.map(Target::named),
            join: (kind == "many").then(|| Join {
                model: format!("{}{}", model.pascal, one.pascal),
                table: format!("{}_{}", model.snake, one.plural().snake),
                onward: one.snake,
            }),
            on_delete: Some(if optional { "set_null" } else { "cascade" }),
            index: None,
            order_index: None,
            name,
            base,
            kind,
            types,
            plain,
            optional,
            unique,
        })
    }

    /// What its model says of its column, in the words of `migrate make`.
    pub(super) fn facts(&self) -> Vec<String> {
        let names: Vec<&str> = self.variants.iter().map(|variant| &*variant.name.snake).collect();
        let of = if names.is_empty() { String::new() } else { format!(" of {}", names.join(",")) };
        let refers = is_among(self.kind, "references file");
        let marks = [(refers, "references"), (self.unique, "unique")];
        let marks = marks.into_iter().filter(|(holds, _)| *holds).map(|(_, mark)| mark.to_owned());
        marks.chain([format!("is {}{of}", self.types.fact)]).collect()
    }
}

pub(super) fn ident(name: &str) -> String {
    format!("{}{name}", if is_keyword(name) { "r#" } else { "" })
}

fn variants(text: &str, list: Option<&str>) -> Result<Vec<Variant>> {
    let list =
        list.ok_or_else(|| format!("{text:?} needs its values, as in `state:enum:open,closed`"))?;
    let mut variants: Vec<Variant> = Vec::new();
    for word in list.split(',') {
        let name = Name::parse(word.trim())?;
        if name.snake == "self" || variants.iter().any(|known| known.name.pascal == name.pascal) {
            return Err(format!("{text:?} cannot have `{word}` there; choose another value").into());
        }
        let is_regular = name.pascal.to_snake_case() == name.snake
            && name.pascal.matches(char::is_uppercase).count() == name.snake.split('_').count();
        variants.push(Variant { name, is_regular });
    }
    Ok(variants)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn parse(text: &str) -> Result<Field> {
        Field::parse(&Name::parse("post").unwrap(), text)
    }

    #[test]
    fn a_field_gets_its_rust_name_and_type() {
        for (text, ident, rust, table) in [
            ("title", "title", "String", None),
            ("type:integer", "r#type", "i32", None),
            ("EndsOn:date?", "ends_on", "Option<NaiveDate>", None),
            ("code:string?:unique", "code", "Option<String>", None),
            ("state:enum:open,closed?", "state", "Option<PostState>", None),
            ("cover:file?", "cover_id", "Option<i64>", None),
            ("person_id:references", "person_id", "i64", Some("people")),
            ("editor:references:user?", "editor_id", "Option<i64>", Some("users")),
            ("tags:many", "tag_ids", "Vec<i64>", Some("tags")),
            ("watchers:many:users", "watcher_ids", "Vec<i64>", Some("users")),
        ] {
            let field = parse(text).unwrap();
            let found = field.target.as_ref().map(|target| target.table.as_str());
            assert_eq!((field.ident.as_str(), field.rust.as_str(), found), (ident, rust, table));
        }
    }

    #[test]
    fn a_field_that_makes_no_sense_is_refused_with_the_reason() {
        for (text, reason) in [
            ("state:enum", "needs its values"),
            ("state:enum:open,Open", "choose another value"),
            ("state:enum:open,", "is no name"),
            ("body:text:unique", "cannot be unique"),
            ("title:string:uniq", "a part too many"),
            ("tags:many?", "drop the `?`"),
        ] {
            assert!(parse(text).unwrap_err().to_string().contains(reason), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn whatever_is_accepted_is_safe_in_sql_and_rust(text in "(id|_id|a|B|1|_|-|:|\\?|'|é|,|:references|:text|:enum:|:many|:file|:unique){0,5}") {
            if let Ok(field) = parse(&text) {
                prop_assert!(field.facts().iter().all(|fact| !fact.contains(['\'', 'é'])));
                prop_assert!(field.name.starts_with(char::is_alphabetic) && field.name != "id");
                prop_assert!(field.name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_')));
            }
        }
    }
}
