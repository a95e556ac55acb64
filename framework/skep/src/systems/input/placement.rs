//! Puts each of the validator's failures under the name that the client uses for its field.
//!
//! The validator knows a field by its name in Rust, and serde only by the one that it is sent under.

use std::collections::HashMap;

use serde::de::DeserializeOwned;
use serde_json::Value;
use validator::{Validate, ValidationErrors, ValidationErrorsKind};

use super::bind::{Binder, Names, Shape};
use super::field::Field;
use super::node::join;
use super::{FieldErrors, messages};

/// How often a request may be bound again to tell renamed fields apart.
const MOST_TRIALS: usize = 100;

/// The way from the top of the struct to a nested one: fields in Rust, and places in lists.
type Way<'a> = Vec<(&'a str, Option<usize>)>;

pub(super) struct Placement<'a> {
    binder: &'a mut Binder,
    check: fn(&Binder) -> Option<ValidationErrors>,
    known: HashMap<(Names, String), &'static str>,
    trials: usize,
}

/// Adds a message for each failure, except on fields that could not even be read.
pub(super) fn add<T: DeserializeOwned + Validate>(
    failures: &ValidationErrors,
    binder: &mut Binder,
    errors: &mut FieldErrors,
) {
    let check =
        |binder: &Binder| Some(binder.attempt::<T>().ok()?.validate().err().unwrap_or_default());
    let mut found = FieldErrors::new();
    Placement { binder, check, known: HashMap::new(), trials: 0 }.walk(
        failures,
        "",
        &Way::new(),
        &mut found,
    );
    let is_unread = |name: &str| {
        errors.keys().any(|own| {
            name.strip_prefix(own.as_str())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
        })
    };
    found.retain(|name, _| !is_unread(name));
    errors.extend(found);
}

impl Placement<'_> {
    fn walk(
        &mut self,
        failures: &ValidationErrors,
        outer: &str,
        way: &Way<'_>,
        found: &mut FieldErrors,
    ) {
        for (field, kind) in failures.errors() {
            let name = match (&**field, outer) {
                ("__all__", "") => "form".to_owned(),
                ("__all__", _) if !self.binder.fields.is_json => outer.to_owned(),
                _ => {
                    let part = self.sent_name(field, kind, outer, way);
                    self.join(outer, &part)
                }
            };
            let further = |place| [way.as_slice(), &[(&**field, place)]].concat();
            match kind {
                ValidationErrorsKind::Field(all) => {
                    found.entry(name).or_default().extend(all.iter().map(messages::message))
                }
                ValidationErrorsKind::Struct(inner) => {
                    self.walk(inner, &name, &further(None), found)
                }
                ValidationErrorsKind::List(rows) => {
                    for (&place, inner) in rows {
                        let number = match self.binder.shapes.borrow().get(&name) {
                            Some(Shape::Rows(numbers)) => numbers.get(place).cloned(),
                            _ => None,
                        };
                        let row = self.join(&name, &number.unwrap_or_else(|| place.to_string()));
                        self.walk(inner, &row, &further(Some(place)), found);
                    }
                }
            }
        }
    }

    fn join(&self, outer: &str, part: &str) -> String {
        if self.binder.fields.is_json && !outer.is_empty() {
            format!("{outer}.{part}")
        } else {
            join(outer, part)
        }
    }

    fn sent_name(
        &mut self,
        field: &str,
        kind: &ValidationErrorsKind,
        outer: &str,
        way: &Way<'_>,
    ) -> String {
        let plain = field.trim_start_matches("r#");
        let names = match self.binder.shapes.borrow().get(outer) {
            Some(Shape::Struct(names)) if !names.contains(&plain) => *names,
            _ => return plain.to_owned(),
        };
        let letters = |name: &str| name.replace(['_', '-'], "").to_lowercase();
        let found = (self.known.get(&(names, field.to_owned())).copied())
            .or_else(|| names.iter().copied().find(|name| letters(name) == letters(plain)))
            .or_else(|| {
                // A rule may look at a second field too, so one with the failure's value goes first.
                let mut candidates = names.to_vec();
                candidates.sort_by_key(|name| !self.has_value_of(&join(outer, name), kind));
                candidates
                    .into_iter()
                    .find(|name| self.changes(&join(outer, name), field, kind, way))
            });
        self.known.extend(found.map(|name| ((names, field.to_owned()), name)));
        found.unwrap_or(plain).to_owned()
    }

    fn has_value_of(&self, name: &str, kind: &ValidationErrorsKind) -> bool {
        let ValidationErrorsKind::Field(all) = kind else { return false };
        let sent = self.binder.fields.by_name.get(name).and_then(Field::shown);
        all.iter().any(|failure| failure.params.get("value") == sent.as_ref())
    }

    /// Whether sending something else under `name` changes what the validator says of `field`.
    fn changes(
        &mut self,
        name: &str,
        field: &str,
        kind: &ValidationErrorsKind,
        way: &Way<'_>,
    ) -> bool {
        let sent = self.binder.fields.by_name.remove(name);
        let text = sent
            .as_ref()
            .and_then(Field::shown)
            .map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into));
        let others = [
            Field::Text(text.unwrap_or_default() + "1"),
            Field::Json(Value::Bool(true)),
            Field::StandIn,
        ];
        // A trial must not change what goes back into the form.
        let shapes = self.binder.shapes.take();
        let changes = others.into_iter().any(|other| {
            self.trials += 1;
            self.binder.fields.by_name.insert(name.to_owned(), other);
            let failures =
                (self.trials <= MOST_TRIALS).then(|| (self.check)(self.binder)).flatten();
            failures.is_some_and(|failures| {
                follow(&failures, way).and_then(|own| own.errors().get(field)) != Some(kind)
            })
        });
        self.binder.shapes.replace(shapes);
        self.binder.fields.by_name.remove(name);
        self.binder.fields.by_name.extend(sent.map(|sent| (name.to_owned(), sent)));
        changes
    }
}

fn follow<'a>(failures: &'a ValidationErrors, way: &Way<'_>) -> Option<&'a ValidationErrors> {
    way.iter().try_fold(failures, |failures, (field, place)| {
        match failures.errors().get(*field)? {
            ValidationErrorsKind::Struct(inner) => Some(&**inner),
            ValidationErrorsKind::List(rows) => rows.get(&(*place)?).map(|row| &**row),
            ValidationErrorsKind::Field(_) => None,
        }
    })
}
