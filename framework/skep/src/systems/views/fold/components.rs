//! Writes a simple component out in the place of its call. Any doubt leaves the call as it is.

use std::collections::HashMap;

use super::expressions::{Names, substitute};
use super::pieces::{Piece, Words, strs};

const DEEPEST: usize = 4;
/// They read no variable by themselves, as an app's own function or filter may.
pub(super) const HELPERS: &str = "asset containing current_path date default defined ending_with \
    input_value language languages length lower method_field page_numbers query_url safe \
    starting_with t upper url_for xsrf_field xsrf_token";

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
                let component =
                    Component::new(list, body).filter(|_| !self.known.contains_key(*name));
                self.known.insert((*name).to_owned(), component);
            }
        }
    }

    pub(super) fn write_out(&mut self, pieces: Vec<Piece>) -> Vec<Piece> {
        if self.may_include {
            return pieces;
        }
        // For each call whose body is being read, what to put after that.
        let (mut written, mut open, mut is_in_component) = (Vec::new(), Vec::new(), false);
        let statement =
            |words: &[&str]| Piece::Statement(words.iter().map(|&it| it.into()).collect());
        for piece in pieces {
            is_in_component ^= matches!(piece.keyword(), "component" | "endcomponent");
            let replacement = match (&piece, &strs(piece.words())[..]) {
                _ if is_in_component => None,
                (Piece::Print(_), ["<", call @ .., "/", ">"]) => {
                    self.call(call, Names::new(), None, 0)
                }
                (Piece::Statement(_), ["<", call @ .., ">"]) => {
                    let body = format!("skep_body_{}", self.calls);
                    let after = self.call(call, [("body".into(), body.clone())].into(), None, 0);
                    let start = after.is_some().then(|| vec![statement(&["set", &body])]);
                    open.push(after.map(|after| (call[0].to_owned(), after)));
                    start
                }
                (Piece::Statement(_), ["</", name, ">"]) => {
                    let opened = open.pop().flatten().filter(|(own, _)| own == name);
                    opened.map(|(_, after)| [vec![statement(&["endset"])], after].concat())
                }
                _ => None,
            };
            written.extend(replacement.unwrap_or_else(|| vec![piece]));
        }
        written
    }

    /// `names` has the call's body, if any, and `outer` the names of the component around the call.
    fn call(
        &mut self,
        words: &[&str],
        mut names: Names,
        outer: Option<&Names>,
        depth: usize,
    ) -> Option<Vec<Piece>> {
        let [name, arguments @ ..] = words else { return None };
        let component = self.known.get(*name)?.as_ref().filter(|_| depth < DEEPEST)?;
        self.calls += 1;
        let (number, mut pieces) = (self.calls, Vec::new());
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
                    let ["<", call @ .., "/", ">"] = &strs(&words)[..] else { return None };
                    pieces.extend(self.call(call, Names::new(), Some(&names), depth + 1)?);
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
                ["body", ..] => return None,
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
                ["set", name] | ["set", name, "=", ..] | ["for", name, "in", ..] => {
                    locals.push(name)
                }
                ["if" | "elif" | "else" | "endif" | "endfor" | "endset", ..] => {}
                _ => return None,
            }
        }
        let is_taken = |name: &&str| {
            matches!(*name, "form" | "body") || self.parameters.iter().any(|it| it.0 == *name)
        };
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
