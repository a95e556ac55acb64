//! The `form.values` of a view: each value under the name of its input, in the shape of its field.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::bind::Shape;
use super::node::join;
use super::read::Fields;

pub(crate) type Values = Map<String, Value>;

/// What may go back into the form as it was sent: all but files and secrets.
pub(super) fn sent(fields: &Fields) -> Values {
    let open = fields.by_name.iter().filter(|(name, _)| !is_secret(name));
    open.filter_map(|(name, field)| Some((name.clone(), field.shown()?))).collect()
}

fn is_secret(name: &str) -> bool {
    ["password", "secret"].iter().any(|word| name.to_lowercase().contains(word))
}

/// Makes a checkbox a boolean and a multi-select a list, however many were chosen. Adds nested
/// structs and rows as a whole, for a view that loops over them.
pub(super) fn shape(values: &mut Values, shapes: &BTreeMap<String, Shape>) {
    // Backwards, so that the parts are ready before the whole.
    for (name, shape) in
        shapes.iter().rev().filter(|(name, _)| !name.is_empty() && !is_secret(name))
    {
        let part = |part: &str| values.get(&join(name, part)).cloned();
        let shaped = match (shape, values.get(name)) {
            (Shape::Flag(flag), _) => Value::Bool(*flag),
            (Shape::List, Some(one @ Value::String(_))) => Value::Array(vec![one.clone()]),
            (Shape::List, None) => Value::Array(Vec::new()),
            (Shape::Struct(names), None) => Value::Object(
                names.iter().filter_map(|&own| Some((own.to_owned(), part(own)?))).collect(),
            ),
            (Shape::Rows(numbers), _) => {
                let row = |(place, number): (usize, &String)| {
                    let mut row = part(number).unwrap_or_default();
                    if let Some(row) = row.as_object_mut().filter(|_| *number != place.to_string())
                    {
                        row.insert("_index".into(), number.as_str().into());
                    }
                    row
                };
                numbers.iter().enumerate().map(row).collect()
            }
            _ => continue,
        };
        values.insert(name.clone(), shaped);
    }
}

/// The parts of nested values, each under the name of its input, such as `address[city]`.
pub(crate) fn nested_names(value: &Value) -> Values {
    let mut found = Values::new();
    value
        .as_object()
        .into_iter()
        .flatten()
        .for_each(|(name, value)| add_parts(name, value, &mut found));
    found
}

fn add_parts(name: &str, value: &Value, found: &mut Values) {
    let parts: Vec<(String, &Value)> = match value {
        Value::Object(fields) => {
            fields.iter().map(|(part, value)| (join(name, part), value)).collect()
        }
        Value::Array(rows) => {
            rows.iter().zip(0..).map(|(row, number)| (format!("{name}[{number}]"), row)).collect()
        }
        _ => return,
    };
    for (name, value) in parts {
        add_parts(&name, value, found);
        found.insert(name, value.clone());
    }
}
