//! A field as it is given on the command line: `title:string`, `ends_on:date?`, `user:references`.

use serde::Serialize;

use crate::Result;
use crate::names::{Name, is_among, is_keyword};

/// How one kind of field looks in each language.
#[derive(Debug, Serialize)]
pub(super) struct Kind {
    /// The first is the one that templates see.
    #[serde(skip)]
    names: &'static str,
    rust: &'static str,
    sqlite: &'static str,
    postgres: &'static str,
    mysql: &'static str,
    /// The `type` of its form field.
    input: &'static str,
    /// A value for tests, as a form sends it.
    sample: &'static str,
}

const fn kind(
    names: &'static str,
    rust: &'static str,
    sql: [&'static str; 3],
    input: &'static str,
    sample: &'static str,
) -> Kind {
    Kind { names, rust, sqlite: sql[0], postgres: sql[1], mysql: sql[2], input, sample }
}

static KINDS: [Kind; 10] = [
    kind(
        "string",
        "String",
        ["varchar(255)", "varchar(255)", "varchar(255) COLLATE utf8mb4_bin"],
        "text",
        "Some words",
    ),
    kind(
        "text",
        "String",
        ["text", "text", "mediumtext COLLATE utf8mb4_bin"],
        "textarea",
        "A longer text",
    ),
    kind("int integer i32", "i32", ["integer"; 3], "number", "7"),
    kind("bigint i64", "i64", ["bigint"; 3], "number", "7"),
    kind("float f64", "f64", ["double precision"; 3], "number", "1.5"),
    kind("decimal", "Decimal", ["text", "numeric(15, 2)", "decimal(15, 2)"], "number", "9.95"),
    kind("bool boolean", "bool", ["boolean"; 3], "checkbox", "true"),
    kind("date", "NaiveDate", ["date"; 3], "date", "2030-01-02"),
    kind(
        "datetime",
        "NaiveDateTime",
        ["datetime", "timestamp", "datetime(6)"],
        "datetime-local",
        "2030-01-02T03:04:05",
    ),
    kind("references", "i64", ["bigint"; 3], "number", ""),
];

#[derive(Debug, Clone, Serialize)]
pub(super) struct Field {
    /// The column: `user_id`.
    pub(super) name: String,
    /// The name in Rust: `r#type`.
    ident: String,
    label: String,
    pub(super) kind: &'static str,
    types: &'static Kind,
    /// The type with its `Option`.
    rust: String,
    pub(super) optional: bool,
    /// The model and the table that it refers to.
    pub(super) target: Option<Name>,
    pub(super) target_table: Option<String>,
}

impl Field {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let optional = text.ends_with('?');
        let mut parts = text.trim_end_matches('?').splitn(3, ':');
        let (name, wanted) =
            (Name::parse(parts.next().unwrap_or_default())?, parts.next().unwrap_or("string"));
        let first_name = |kind: &Kind| kind.names.split(' ').next().unwrap_or_default();
        let types = KINDS.iter().find(|kind| is_among(wanted, kind.names)).ok_or_else(|| {
            format!(
                "{text:?} has an unknown type; use {}",
                KINDS.each_ref().map(first_name).join(", ")
            )
        })?;
        let kind = first_name(types);

        let (name, target) = match (kind, parts.next()) {
            ("references", model) => {
                let name = Name::parse(name.snake.trim_end_matches("_id"))?;
                let target = model.map_or(Ok(name.clone()), Name::parse)?;
                (
                    Name {
                        snake: format!("{}_id", name.snake),
                        label: format!("{} id", name.label),
                        ..name
                    },
                    Some(target),
                )
            }
            (_, None) => (name, None),
            (_, Some(_)) => {
                return Err(
                    format!("{text:?} has a third part, which only `references` takes").into()
                );
            }
        };
        if is_among(&name.snake, "id created_at updated_at") {
            return Err(format!("every model has `{}` already; leave it out", name.snake).into());
        }
        if is_among(&name.snake, "self super crate") {
            return Err(
                format!("Rust cannot name a field `{}`; choose another name", name.snake).into()
            );
        }
        if optional && kind == "bool" {
            return Err(format!(
                "a checkbox is ticked or not, so {text:?} cannot be optional; drop the `?`"
            )
            .into());
        }
        Ok(Self {
            ident: format!("{}{}", if is_keyword(&name.snake) { "r#" } else { "" }, name.snake),
            rust: if optional { format!("Option<{}>", types.rust) } else { types.rust.to_owned() },
            target_table: target.as_ref().map(|target| target.plural().snake),
            name: name.snake,
            label: name.label,
            kind,
            types,
            optional,
            target,
        })
    }

    /// What its model says of it, in the words of `migrate make`.
    pub(super) fn facts(&self) -> &'static [&'static str] {
        match self.kind {
            "string" => &["is Text(255)"],
            "text" => &["is Text"],
            "int" => &["is i32"],
            "bigint" => &["is i64"],
            "float" => &["is Float"],
            "decimal" => &["is Decimal(15,2)"],
            "bool" => &["is Bool"],
            "date" => &["is Date"],
            "datetime" => &["is DateTime"],
            _ => &["is i64", "references"],
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_field_gets_its_rust_name_and_type() {
        for (text, ident, rust, table) in [
            ("title", "title", "String", None),
            ("type:integer", "r#type", "i32", None),
            ("EndsOn:date?", "ends_on", "Option<NaiveDate>", None),
            ("person_id:references", "person_id", "i64", Some("people")),
            ("editor:references:user?", "editor_id", "Option<i64>", Some("users")),
        ] {
            let field = Field::parse(text).unwrap();
            assert_eq!(
                (field.ident.as_str(), field.rust.as_str(), field.target_table.as_deref()),
                (ident, rust, table)
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn whatever_is_accepted_is_safe_in_sql_and_rust(text in "(id|_id|a|B|1|_|-|:|\\?|'|é|:references|:text){0,5}") {
            if let Ok(field) = Field::parse(&text) {
                prop_assert!(field.name.starts_with(char::is_alphabetic) && field.name != "id");
                prop_assert!(field.name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_')));
            }
        }
    }
}
