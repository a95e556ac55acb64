//! Finds the URLs in a mail.

use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Piece<'a> {
    text: &'a str,
    is_link: bool,
}

/// The whole text, cut before and after each URL.
pub(crate) fn pieces(mut text: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    while let Some(start) = start_of_url(text) {
        let (before, rest) = text.split_at(start);
        let url = rest.split(|c: char| c.is_whitespace() || "<>\"".contains(c)).next();
        // The punctuation after a URL belongs to the sentence.
        let url = url.unwrap_or(rest).trim_end_matches(['.', ',', ';', ':', '!', '?', ')', '\'']);
        pieces.extend([Piece { text: before, is_link: false }, Piece { text: url, is_link: true }]);
        text = &rest[url.len()..];
    }
    pieces.push(Piece { text, is_link: false });
    pieces
}

/// The text without the URLs that start with `base_url`.
pub(crate) fn hide_links(text: &str, base_url: &str) -> String {
    let is_own = |piece: &Piece<'_>| piece.is_link && piece.text.starts_with(base_url);
    pieces(text).iter().map(|piece| if is_own(piece) { "[link]" } else { piece.text }).collect()
}

fn start_of_url(text: &str) -> Option<usize> {
    let mut starts = text.match_indices("http").map(|(at, _)| at);
    starts.find(|&at| text[at..].starts_with("http://") || text[at..].starts_with("https://"))
}

/// The URLs of the text, or else the targets of the HTML's links.
pub(crate) fn links(text: &str, html: &str) -> Vec<String> {
    let urls = pieces(text).into_iter().filter(|piece| piece.is_link);
    let urls: Vec<String> = urls.map(|piece| piece.text.to_owned()).collect();
    if !urls.is_empty() {
        return urls;
    }
    let targets = html.split("href=\"").skip(1).filter_map(|rest| rest.split('"').next());
    let urls = targets.filter(|target| start_of_url(target) == Some(0));
    urls.map(|url| url.replace("&#39;", "'").replace("&amp;", "&")).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_link_ends_before_the_punctuation_of_its_sentence() {
        let text =
            "See https://a.org/x?a=1&b=2. Or <http://b.org/> (http://c.org), not javascript:x";
        assert_eq!(links(text, ""), ["https://a.org/x?a=1&b=2", "http://b.org/", "http://c.org"]);
    }

    #[test]
    fn a_mail_without_text_has_the_links_of_its_html() {
        let html = r#"<a href="javascript:x">No</a> <a href="https://a.org/?a=1&amp;b=2">Go</a>"#;
        assert_eq!(links("", html), ["https://a.org/?a=1&b=2"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_pieces_make_up_the_text(text in r#"(https?://|http|[é.:"<) \n/])*"#) {
            prop_assert_eq!(&pieces(&text).iter().map(|piece| piece.text).collect::<String>(), &text);
        }
    }
}
