//! Keeps the names that the user chose apart from those that the generated code needs.

use std::collections::BTreeMap;

use super::field::Field;
use crate::Result;
use crate::names::{Name, is_among, is_keyword};

/// Types and variables that the generated code uses for something else.
const TAKEN: &str = "api app auth clone current_user date_time db debug decimal default description deserialize err error form from id input may_edit json \
    lib me method model naive_date naive_time none ok open_api option redirect req request response result role serialize some status_code \
    stored_file string support test_app utc valid validate vec view";

/// Each of these is written in full where a model has its name.
const HIDDEN: [(&str, &str); 6] = [
    ("Client", "skep::testing::Client"),
    ("List", "skep::List"),
    ("Mount", "skep::Mount"),
    ("Page", "skep::orm::Page"),
    ("Site", "skep::Site"),
    ("Upload", "skep::Upload"),
];

pub(super) fn check_model(model: &Name) -> Result<()> {
    let is_taken = |name: &str| is_keyword(name) || is_among(name, TAKEN);
    if is_taken(&model.snake) || is_taken(&model.plural().snake) {
        let name = &model.snake;
        return Err(format!(
            "Rust or the generated code needs the name `{name}` itself; choose another"
        )
        .into());
    }
    Ok(())
}

/// A field also takes the names that the generated code derives from its own.
pub(super) fn check_fields(model: &Name, fields: &[Field]) -> Result<()> {
    let mut taken = BTreeMap::new();
    for (place, field) in fields.iter().enumerate() {
        let base = &field.base.snake;
        let mut names = vec![field.name.clone(), base.clone()];
        if field.kind == "file" {
            names.extend([format!("{base}_name"), format!("remove_{base}")]);
        }
        for name in names {
            let Some(earlier) = taken.insert(name.clone(), place).filter(|at| *at != place) else {
                continue;
            };
            let other = &fields[earlier].base.snake;
            return Err(match other == base {
                true => format!("the field `{base}` is given twice"),
                false => format!("`{other}` and `{base}` both need the name `{name}`; rename one"),
            }
            .into());
        }
        let is_taken = match &field.join {
            Some(join) => join.onward == model.snake || join.table.len() > 63,
            None if field.kind == "enum" => {
                is_among(base, "form details list")
                    || is_among(&format!("{}_{base}", model.snake), TAKEN)
            }
            None => false,
        };
        if is_taken {
            return Err(
                format!("the generated code cannot use the name `{base}`; choose another").into()
            );
        }
    }
    Ok(())
}

/// What to write for each of the framework's types, in a file that imports these models.
pub(super) fn framework_types(
    model: &Name,
    fields: &[Field],
) -> BTreeMap<&'static str, &'static str> {
    let targets = fields.iter().filter_map(|field| field.target.as_ref());
    let models: Vec<&Name> = targets.map(|target| &target.name).chain([model]).collect();
    let is_hidden = |short: &str| models.iter().any(|model| model.pascal == short);
    HIDDEN.map(|(short, full)| (short, if is_hidden(short) { full } else { short })).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> (Name, Vec<Field>) {
        let mut words = line.split(' ');
        let model = Name::parse(words.next().unwrap()).unwrap();
        let fields = words.map(|word| Field::parse(&model, word).unwrap()).collect();
        (model, fields)
    }

    #[test]
    fn a_field_may_not_have_a_name_that_is_derived_from_another() {
        for (line, reason) in [
            ("post cover:file? remove_cover:bool", "both need the name `remove_cover`"),
            ("post cover_name cover:file", "both need the name `cover_name`"),
            ("post title title:text", "given twice"),
            ("status code:enum:a,b", "cannot use the name `code`"),
        ] {
            let (model, fields) = parse(line);
            assert!(
                check_fields(&model, &fields).unwrap_err().to_string().contains(reason),
                "{line}"
            );
        }
    }

    #[test]
    fn only_a_type_that_a_model_hides_is_written_in_full() {
        let (model, fields) = parse("site list:references");
        let types = framework_types(&model, &fields);
        assert_eq!(
            [types["Site"], types["List"], types["Page"]],
            ["skep::Site", "skep::List", "Page"]
        );
    }
}
