//! Writes a simple component out in the place of its call. Any doubt leaves the call as it is.

use std::collections::HashMap;

use super::expressions::{Names, substitute};
use super::pieces::{Piece, Words, strs};

const DEEPEST: usize = 4;
/// They read no variable by themselves, as an app's own function or filter may.
const HELPERS: &str = "asset containing current_path default defined ending_with input_value \
    language length lower method_field page_numbers query_url safe starting_with t upper url_for \
    xsrf_field xsrf_token";

struct Component {
    /// With their defaults. `@form` has the view's `form`.
    parameters: Vec<(String, Option<String>)>,
    has_implicit_form: bool,
    body: Vec<Piece>,
}

#[derive(Default)]
pub(super) struct Components {
    /// `None` for one that is not simple, or that a theme defines again.
    known: HashMap<String, Option<Component>>,
    /// Whether a component may include a view, which then does not see the page's `form`.
    pub(super) may_include: bool,
    /// Whether `t` and `language` may be the app's own.
    pub(super) avoids_texts: bool,
    calls: usize,
}

impl Components {
    pub(super) fn collect(&mut self, pieces: &[Piece]) {
        for (at, piece) in pieces.iter().enumerate() {
            let (Piece::Statement(words), "component") = (piece, piece.keyword()) else { continue };
            let body = pieces[at + 1..].iter().take_while(|it| it.keyword() != "endcomponent");
            let body: Vec<Piece> = body.cloned().collect();
            self.may_include |= body.iter().any(|piece| piece.keyword() == "include");
            if let ["component", name, list @ ..] = &strs(words)[..] {
                let is_left = self.known.contains_key(*name)
                    || self.avoids_texts && body.iter().any(Piece::has_texts);
                let component = Component::new(list, body).filter(|_| !is_left);
                self.known.insert((*name).to_owned(), component);
            }
        }
    }

    pub(super) fn write_out(&mut self, pieces: Vec<Piece>) -> Vec<Piece> {
        let (mut written, mut is_in_component) = (Vec::new(), false);
        for piece in pieces {
            is_in_component ^= matches!(piece.keyword(), "component" | "endcomponent");
            let body = match &piece {
                Piece::Print(words) if !is_in_component && !self.may_include => {
                    self.call(words, None, 0)
                }
                _ => None,
            };
            written.extend(body.unwrap_or_else(|| vec![piece]));
        }
        written
    }

    /// `outer` has the names of the component that the call stands in.
    fn call(
        &mut self,
        words: &[String],
        outer: Option<&Names>,
        depth: usize,
    ) -> Option<Vec<Piece>> {
        let words = strs(words);
        let ["<", name, arguments @ .., "/", ">"] = &words[..] else { return None };
        let component = self.known.get(*name)?.as_ref().filter(|_| depth < DEEPEST)?;
        self.calls += 1;
        let (number, mut names, mut pieces) = (self.calls, Names::new(), Vec::new());
        let own = |name: &str| format!("skep_{number}_{name}");
        for (name, value) in read_arguments(arguments)? {
            component.parameters.iter().find(|(known, _)| known == name)?;
            let value =
                outer.map_or(Some(value.clone()), |outer| substitute(&value, outer, HELPERS))?;
            let word = if let [word] = &value[..] { word.clone() } else { own(name) };
            if value.len() != 1 {
                let set = ["set", &word, "="].map(String::from);
                pieces.push(Piece::Statement([&set[..], &value].concat()));
            }
            names.insert(name.to_owned(), word);
        }
        // A component between here and the view may have a `form` of its own.
        let form = outer.map_or(Some("form".into()), |outer| outer.get("@form").cloned());
        for (name, default) in &component.parameters {
            let is_implicit = name == "form" && component.has_implicit_form;
            let default = if is_implicit { &form } else { default };
            names.insert(name.clone(), names.get(name).or(default.as_ref())?.clone());
        }
        names.extend(names.get("form").cloned().or(form).map(|form| ("@form".into(), form)));
        for local in component.locals()? {
            names.insert(local.to_owned(), own(local));
        }
        for piece in component.body.clone() {
            match piece {
                Piece::Text(_) => pieces.push(piece),
                Piece::Print(words) if words.first()? == "<" => {
                    pieces.extend(self.call(&words, Some(&names), depth + 1)?);
                }
                Piece::Print(words) => {
                    pieces.push(Piece::Print(substitute(&words, &names, HELPERS)?))
                }
                Piece::Statement(words) => {
                    let rest = substitute(&words[1..], &names, HELPERS)?;
                    pieces.push(Piece::Statement([&words[..1], &rest].concat()));
                }
            }
        }
        Some(pieces)
    }
}

impl Component {
    fn new(list: &[&str], body: Vec<Piece>) -> Option<Self> {
        let ["(", list @ .., ")"] = list else { return None };
        let (mut parameters, mut has_implicit_form) = (Vec::new(), false);
        for parameter in list.split(|word| *word == ",").filter(|words| !words.is_empty()) {
            has_implicit_form |= parameter == ["@", "form"];
            parameters.push(match *parameter {
                [name] | ["@", name @ "form"] => (name.to_owned(), None),
                [name, "=", default] => (name.to_owned(), Some(default.to_owned())),
                _ => return None,
            });
        }
        Some(Self { parameters, has_implicit_form, body })
    }

    /// The names that the body sets. `None` if it does more than print, choose, loop and set.
    fn locals(&self) -> Option<Vec<&str>> {
        let mut locals = Vec::new();
        for piece in &self.body {
            let Piece::Statement(words) = piece else { continue };
            match strs(words)[..] {
                ["set", name, "=", ..] | ["for", name, "in", ..] => locals.push(name),
                ["if" | "elif" | "else" | "endif" | "endfor", ..] => {}
                _ => return None,
            }
        }
        let is_taken =
            |name: &&str| *name == "form" || self.parameters.iter().any(|it| it.0 == *name);
        (!locals.iter().any(is_taken)).then_some(locals)
    }
}

/// Reads `name="text"`, `name={expression}` and `name`.
fn read_arguments<'a>(mut rest: &[&'a str]) -> Option<Vec<(&'a str, Words)>> {
    let mut arguments = Vec::new();
    while let [name, after @ ..] = rest {
        let (value, after) = match after {
            ["=", "{", inside @ ..] => {
                let end = inside.iter().position(|word| ["{", "}"].contains(word))?;
                (&inside[..end], inside[end..].strip_prefix(&["}"])?)
            }
            ["=", text, after @ ..] if text.starts_with(['"', '\'', '`']) => {
                (std::slice::from_ref(text), after)
            }
            _ => (std::slice::from_ref(name), after),
        };
        arguments.push((*name, value.iter().map(|word| (*word).to_owned()).collect()));
        rest = after;
    }
    Some(arguments)
}
