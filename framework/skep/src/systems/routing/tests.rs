//! Patterns and the tree, by example and by property.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::tree::Tree;
use super::{CleanPath, Pattern};

fn captures(pattern: &str, path: &str) -> Option<String> {
    let path = CleanPath::parse(path).unwrap();
    let params = Pattern::parse(pattern, true).unwrap().captures(path.segments())?;
    Some(params.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" "))
}

/// The patterns that fit, best first.
fn ranked<'a>(patterns: &[&'a str], path: &str) -> Vec<&'a str> {
    let mut tree = Tree::new(true);
    for source in patterns {
        let pattern = Pattern::parse(source, true).unwrap();
        tree.insert(&pattern, |found| found.push((*source, pattern.clone())));
    }
    let (path, mut order) = (CleanPath::parse(path).unwrap(), Vec::new());
    tree.find(path.segments(), |found| {
        order.extend(
            found
                .iter()
                .filter(|(_, pattern)| pattern.captures(path.segments()).is_some())
                .map(|(source, _)| *source),
        );
        None::<()>
    });
    order
}

#[test]
fn patterns_capture_what_beego_does() {
    for (pattern, path, expected) in [
        ("/", "/", Some("")),
        ("/hives/:id", "/hives/north", Some("id=north")),
        ("/hives/:id", "/hives", None),
        ("/hives/:id:int", "/hives/42", Some("id=42")),
        ("/hives/:id:int", "/hives/-1", None),
        ("/hives/:id:int", "/hives/%D9%A1", None),
        ("/hives/:name:string", "/hives/big_1", Some("name=big_1")),
        ("/hives/:name:string", "/hives/big-1", None),
        ("/hives/:code([a-z]{2}|x(y|z)+)", "/hives/xyz", Some("code=xyz")),
        ("/hives/:code(a|b)", "/hives/ab", None),
        ("/hives/:code([^/)]+)/x", "/hives/ab/x", Some("code=ab")),
        ("/frame_:row((a)+)_:cell:int.png", "/frame_aa_7.png", Some("row=aa cell=7")),
        ("/frame_:row:int.png", "/frame_7xpng", None),
        ("/v1\\:list", "/v1:list", Some("")),
        ("/log/?:year/?:month", "/log/2026", Some("year=2026")),
        ("/log/?:a/?:b:int", "/log/5", Some("a=5")),
        ("/log/?:page:int/?:tag", "/log/honey", Some("tag=honey")),
        ("/?:lang/docs", "/docs", Some("")),
        ("/files/*", "/files/a/b.txt", Some("splat=a/b.txt")),
        ("/files/*", "/files", Some("splat=")),
        ("/files/*/raw", "/files/a/raw/raw", Some("splat=a/raw")),
        ("/files/*/raw", "/files/raw", None),
        ("/get/*.*", "/get/v1.2/app.tar.gz", Some("path=v1.2/app ext=tar.gz")),
        ("/get/*.*", "/get/README", Some("path=README")),
        ("/get/*.*", "/get", None),
    ] {
        assert_eq!(captures(pattern, path).as_deref(), expected, "{pattern} on {path}");
    }
}

#[test]
fn a_path_is_cleaned_and_decoded_once() {
    for (raw, cleaned, segments) in [
        ("//a/./b//../c/", "/a/c", &["a", "c"][..]),
        ("/../../a", "/a", &["a"]),
        ("/a/%2e%2E/b", "/b", &["b"]),
        ("/a%2Fb/%252F", "/a%2Fb/%252F", &["a/b", "%2F"]),
        ("/100%/a+b", "/100%/a+b", &["100%", "a+b"]),
        ("/a/..", "/", &[]),
    ] {
        let path = CleanPath::parse(raw).unwrap();
        assert_eq!(path.as_str(), cleaned);
        assert_eq!(path.segments(), segments);
    }
    assert!(CleanPath::parse("/%ff").is_err());
    assert!(CleanPath::parse("/a%00").is_err());
}

#[test]
fn a_malformed_pattern_names_the_position() {
    for (pattern, expected) in [
        ("/a/:", "character 4: `:` needs a name"),
        ("/蜂/:id([0-9]+", "character 7: this `(` is never closed"),
        ("/a/:id(*)", "character 7: bad regex"),
        ("/a/:id()", "character 7: the regex is empty"),
        ("/a/:id:integer", "character 7: unknown type `integer`"),
        ("/:id/:id", "character 6: the name `id` is used twice"),
        ("/a/b*", "character 5: `*` and `*.*` must be whole segments"),
        ("/*.*/a", "character 6: `*.*` must come last"),
        ("/*/*.*", "character 4: a pattern can have one wildcard only"),
        ("/?:id.html", "character 2: an optional parameter must be a whole segment"),
        ("/a?b", "character 3"),
        ("/a/../b", "character 4"),
        ("/?:a/?:b/?:c/?:d/?:e/?:f/?:g/?:h/?:i", "8 optional parameters at most"),
    ] {
        let message = Pattern::parse(pattern, true).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn priority_is_the_same_in_any_order() {
    let best_first = [
        "/a/12",
        "/a/1:rest",
        "/a/:n:int",
        "/a/:n([0-9]+)",
        "/a/:w:string",
        "/a/:any",
        "/a/*",
        "/:x/12",
        "/*/12",
        "/*",
    ];
    let mut patterns = best_first;
    for _ in 0..patterns.len() {
        patterns.rotate_left(1);
        assert_eq!(ranked(&patterns, "/a/12"), best_first);
        patterns.reverse();
        assert_eq!(ranked(&patterns, "/a/12"), best_first);
        patterns.reverse();
    }
}

#[test]
fn a_long_path_visits_no_more_places_than_a_short_one() {
    let mut tree = Tree::<()>::new(true);
    for source in ["/*/a/a/a/b", "/a/*/a/b", "/:x/:y/*/b", "/?:a/?:b/?:c/*/b"] {
        tree.insert(&Pattern::parse(source, true).unwrap(), |_| {});
    }
    let visits = |length| {
        let mut count = 0;
        tree.find(&vec!["a".to_owned(); length], |_| {
            count += 1;
            None::<()>
        });
        count
    };
    assert_eq!(visits(4000), visits(10));
}

fn pattern_text() -> impl Strategy<Value = String> {
    let part = prop::sample::select(vec![
        "a",
        "b",
        "1",
        ":N",
        "?:N",
        ":N:int",
        "?:N:int",
        ":N:string",
        ":N([ab]+)",
        "a:N",
        ":N.b",
        "*",
    ]);
    prop::collection::vec(part, 0..5).prop_map(|parts| {
        parts
            .iter()
            .enumerate()
            .map(|(index, part)| format!("/{}", part.replace('N', &format!("p{index}"))))
            .collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_parser_answers_any_text(text in r"[/:?*.()\[\]\\|a1蜂]{0,16}", path in r"[/.%a12ef]{0,12}") {
        match (Pattern::parse(&text, false), CleanPath::parse(&path)) {
            (Err(error), _) => prop_assert!(error.to_string().contains("at character")),
            (Ok(pattern), Ok(path)) => {
                let params = pattern.captures(path.segments()).unwrap_or_default();
                prop_assert!(params.iter().all(|(name, _)| pattern.names().any(|known| known == name)));
            }
            (Ok(_), Err(_)) => prop_assert!(path.contains('%')),
        }
    }

    #[test]
    fn cleaning_twice_changes_nothing(raw in r"(/|\.|%2e|%2F|%25|a){0,12}") {
        let once = CleanPath::parse(&raw).unwrap();
        let twice = CleanPath::parse(once.as_str()).unwrap();
        prop_assert_eq!((once.as_str(), once.segments()), (twice.as_str(), twice.segments()));
    }

    #[test]
    fn the_tree_finds_exactly_the_patterns_that_match(
        sources in prop::collection::btree_set(pattern_text(), 1..8),
        path in r"(/(a|b|1|ab|a1|1\.b)){0,5}",
    ) {
        let sources: Vec<&str> = sources.iter().map(String::as_str).filter(|source| Pattern::parse(source, true).is_ok()).collect();
        let mut found = ranked(&sources, &path);
        found.sort_unstable();
        found.dedup();
        let expected: Vec<&str> = sources.iter().copied().filter(|source| captures(source, &path).is_some()).collect();
        prop_assert_eq!(found, expected);
    }
}
