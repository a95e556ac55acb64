//! Renders the tags that read nothing of a request or a view, and puts their text in their place.

use super::expressions::{Names, substitute};
use super::pieces::{self, Piece, strs};

/// They give the same for the same arguments, in one language.
const HELPERS: &str = "containing ending_with length lower method_field safe starting_with t upper";

/// Renders a small template, without variables.
pub(super) type Render<'a> = &'a dyn Fn(&str) -> Option<String>;

/// A variable that is set to the same value in every render.
struct Known<'a> {
    name: &'a str,
    depth: usize,
    definition: &'a [Piece],
}

pub(super) fn write_out(pieces: &[Piece], render: Render<'_>) -> Vec<Piece> {
    let (mut written, mut known, mut depth, mut at) = (Vec::new(), Vec::<Known>::new(), 0_usize, 0);
    while let Some(piece) = pieces.get(at) {
        let names = Names::from_iter(known.iter().map(|it| (it.name.into(), it.name.into())));
        let whole = fixed_length(&pieces[at..], names).map(|length| &pieces[at..at + length]);
        match (whole, piece.set_name()) {
            (Some(definition), Some(name)) if piece.keyword() == "set" => {
                known.extend(is_set_once(name, pieces).then_some(Known {
                    name,
                    depth,
                    definition,
                }));
            }
            (Some(whole), _) => {
                let all = known.iter().flat_map(|it| it.definition).chain(whole).cloned();
                let text = pieces::write(&Vec::from_iter(all)).and_then(|source| render(&source));
                // An ampersand may come from escaping, which an app can turn off for a view.
                if let Some(text) = text.filter(|text| !text.contains(['&', '{'])) {
                    written.push(Piece::Text(text));
                    at += whole.len();
                    continue;
                }
            }
            (None, _) => {}
        }
        let (closes, opens) = piece.nesting();
        depth = depth.saturating_sub(closes.into());
        // A block can be rendered from elsewhere, and a component sees nothing around it.
        let is_apart = matches!(piece.keyword(), "block" | "component");
        known.retain(|it| it.depth <= depth && !is_apart);
        depth += usize::from(opens);
        written.push(piece.clone());
        at += 1;
    }
    written
}

/// How many pieces the first one's tag spans, if all of it is fixed. It must bind nothing inside.
fn fixed_length(pieces: &[Piece], mut names: Names) -> Option<usize> {
    let is_fixed = |words: &[String], names: &Names| substitute(words, names, HELPERS).is_some();
    match &pieces[0] {
        Piece::Text(_) => return None,
        Piece::Print(words) => return is_fixed(words, &names).then_some(1),
        Piece::Statement(words) => match strs(words)[..] {
            ["set", _, "=", ..] => return is_fixed(&words[3..], &names).then_some(1),
            ["set", _] => {}
            ["if", ..] if is_fixed(&words[1..], &names) => {}
            ["for", name, "in", ..] if is_fixed(&words[3..], &names) => {
                names.insert(name.into(), name.into());
            }
            _ => return None,
        },
    }
    let mut open_choices = usize::from(pieces[0].keyword() == "if");
    for (piece, length) in pieces[1..].iter().zip(2..) {
        match (piece, piece.keyword()) {
            (Piece::Text(_), _) => {}
            (Piece::Print(words), _) if is_fixed(words, &names) => {}
            (Piece::Statement(words), word @ ("if" | "elif")) if is_fixed(&words[1..], &names) => {
                open_choices += usize::from(word == "if");
            }
            (_, "else") if open_choices > 0 => {}
            (_, "endif") if open_choices == 1 && pieces[0].keyword() == "if" => {
                return Some(length);
            }
            (_, "endif") => open_choices = open_choices.checked_sub(1)?,
            (_, "endfor" | "endset") => return Some(length),
            _ => return None,
        }
    }
    None
}

/// `super()` runs a block of another template, which may set anything.
fn is_set_once(name: &str, pieces: &[Piece]) -> bool {
    let binds = |piece: &&Piece| match piece.keyword() {
        "set" | "set_global" => piece.set_name() == Some(name),
        "for" => piece.words().iter().take_while(|word| *word != "in").any(|word| word == name),
        _ => piece.words().iter().any(|word| word == "super"),
    };
    pieces.iter().filter(binds).count() == 1
}
