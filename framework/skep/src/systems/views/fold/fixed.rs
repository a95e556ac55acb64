//! Renders the tags that read nothing of a request or a view, and puts their text in their place.

use tera::{Context, Tera};

use super::expressions::{Names, substitute};
use super::pieces::{self, Piece, strs};

/// They give the same for the same arguments, in one language.
const HELPERS: &str = "containing ending_with length lower method_field safe starting_with t upper";

/// A variable that is set to the same value in every render.
struct Known<'a> {
    name: &'a str,
    depth: usize,
    definition: &'a [Piece],
}

pub(super) fn write_out(pieces: &[Piece], tera: &Tera) -> Vec<Piece> {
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
                let text = render(&Vec::from_iter(all), tera);
                // Outside a block, a tag is a mistake even if it prints nothing.
                if let Some(text) = text.filter(|text| depth > 0 || !text.trim().is_empty()) {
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

/// `None` if escaping matters, because an app can turn that off for a view.
fn render(pieces: &[Piece], tera: &Tera) -> Option<String> {
    let source = pieces::write(pieces)?;
    let [escaped, plain] =
        [true, false].map(|on| tera.render_str(&source, &Context::new(), on).ok());
    escaped.filter(|text| Some(text) == plain.as_ref() && !text.contains('{'))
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

fn is_set_once(name: &str, pieces: &[Piece]) -> bool {
    // It runs a block of another template, which may set anything.
    if pieces.iter().flat_map(Piece::words).any(|word| word == "super") {
        return false;
    }
    let binds = |piece: &&Piece| match piece.keyword() {
        "for" => piece.words().iter().take_while(|word| *word != "in").any(|word| word == name),
        _ => piece.set_name() == Some(name),
    };
    pieces.iter().filter(binds).count() == 1
}
