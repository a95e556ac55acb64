use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Takes what turned `before` into `after` out of `now`.
fn undone(before: &str, after: &str, now: &str, is_rust: bool) -> Option<String> {
    let recorded = serde_json::to_string(&diff::insertions(before, after, is_rust)).unwrap();
    let insertions: Vec<Insertion> = serde_json::from_str(&recorded).unwrap();
    insertions.iter().rev().try_fold(now.to_owned(), |text, it| it.take_out(&text, is_rust))
}

#[test]
fn a_name_leaves_a_list_that_was_wrapped_and_sorted_since() {
    let now = "use c::{\n    A, B, Z,\n    api::{self, B},\n};\n";
    let rest = undone("use c::Z;\n", "use c::{B, Z};\n", now, true);
    assert_eq!(rest.unwrap(), now.replace("A, B, ", "A, "));
}

#[test]
fn a_call_leaves_the_chain_that_it_was_put_in() {
    let other = "fn edit() {\n    form().with(\"b\", b)\n}\n";
    let before = "fn show() {\n    Ok(view().with(\"a\", a))\n}\n";
    let after = "fn show() {\n    let b = 1;\n    Ok(view()\n        .with(\"a\", a)\n        .with(\"b\", b))\n}\n";
    let now = format!(
        "{other}fn show() {{\n    let b = 1;\n    Ok(view().with(\"a\", a).with(\"b\", b))\n}}\n{other}"
    );
    assert_eq!(undone(before, after, &now, true).unwrap(), format!("{other}{before}{other}"));
}

#[test]
fn an_attribute_leaves_its_neighbours_alone() {
    let before = "#[derive(Model)]\n#[model(table = \"a\")]\nstruct A;\n";
    let after = before.replace("struct", "#[model(has_many(b = B, by = a))]\nstruct");
    assert_eq!(undone(before, &after, &after, true).unwrap(), before);
}

#[test]
fn a_line_in_a_view_takes_its_empty_line_along() {
    let before = "<p>a</p>\n{% endblock %}\n";
    let after = "<p>a</p>\n\n{% include \"b.html\" %}\n{% endblock %}\n";
    assert_eq!(undone(before, after, after, false).unwrap(), before);
}

#[test]
fn a_statement_that_the_user_has_added_to_is_not_cut_in_half() {
    for now in ["pub mod a;\nmod b;\n", "#[cfg(unix)]\nmod a;\nmod b;\n", "// mod a;\nmod b;\n"] {
        assert_eq!(undone("mod b;\n", "mod a;\nmod b;\n", now, true), None, "{now}");
    }
}

#[test]
fn an_edit_that_replaces_is_not_taken_for_an_insertion() {
    assert_eq!(undone("a b\n", "a c d\n", "a c d\n", false), None);
}

#[test]
fn a_child_is_destroyed_before_its_parent_and_set_up_stays() {
    let folder = tempfile::tempdir().unwrap();
    let project = Project { root: folder.path().into() };
    let mut changes = Changes::new(&project);
    changes.create("views/post.html".into(), "<p>\n</p>\n".into()).unwrap();
    changes.create("views/shared.html".into(), "<hr>\n".into()).unwrap();
    changes.keep_last();
    record(&mut changes, Kind::Scaffold, "Post").unwrap();
    changes.apply().unwrap();
    let mut changes = Changes::new(&project);
    changes.edit("views/post.html", |text| Ok(text.replace("</p>", "comments\n</p>"))).unwrap();
    record(&mut changes, Kind::Scaffold, "comment").unwrap();
    changes.apply().unwrap();

    let destroy = |name: &str| {
        let (kind, name) = (Kind::Scaffold, name.to_owned());
        run(&project, &Arguments { kind, name, dry_run: false, not_applied: false })
    };
    assert!(destroy("posts").unwrap_err().to_string().contains("destroy scaffold comment"));
    destroy("comments").unwrap();
    destroy("posts").unwrap();
    assert_eq!(project.files("views"), ["views/shared.html"]);
    assert!(!project.has(".skep"));
}

#[test]
fn a_parent_is_as_it_was_after_its_children_have_left_in_either_order() {
    let parent = "use models::Post;\n\nfn show() -> View {\n    let post = find();\n    Ok(View::auto().with(\"post\", post).with(\"may_edit\", may_edit))\n}\n";
    for order in [["comments", "attachments"], ["attachments", "comments"]] {
        let folder = tempfile::tempdir().unwrap();
        let project = Project { root: folder.path().into() };
        let mut changes = Changes::new(&project);
        changes.create("posts.rs".into(), parent.into()).unwrap();
        changes.apply().unwrap();
        let first = project.read("posts.rs").unwrap();
        for child in ["comments", "attachments"] {
            let add = |text: &str| {
                Ok(text
                    .replace("\nfn show", &format!("use models::{child};\n\nfn show"))
                    .replace("    Ok(", &format!("    let {child} = all(&db, post.id);\n    Ok("))
                    .replace("may_edit)", &format!("may_edit).with(\"{child}\", {child})")))
            };
            let mut changes = Changes::new(&project);
            changes.edit("posts.rs", add).unwrap();
            record(&mut changes, Kind::Scaffold, child).unwrap();
            changes.apply().unwrap();
        }
        for name in order.map(str::to_owned) {
            let kind = Kind::Scaffold;
            run(&project, &Arguments { kind, name, dry_run: false, not_applied: false }).unwrap();
        }
        assert_eq!(project.read("posts.rs").unwrap(), first);
    }
}

/// A file with an import, a module, a line and a call for each name. It is wrapped when it is long.
fn source(names: &[String]) -> String {
    let mut sorted = names.to_vec();
    sorted.sort();
    let each = |names: &[String], shape: &str| -> String {
        names.iter().map(|name| shape.replace('@', name)).collect()
    };
    let gap = if names.len() > 2 { "\n        " } else { "" };
    format!(
        "//! Top.\n\n{}mod z;\n\nuse c::{{{}z}};\n\nfn all() {{\n{}    Jobs::new(){}\n}}\n",
        each(&sorted, "mod @;\n"),
        each(&sorted, &format!("{gap}@, ")),
        each(names, "    r.add(\"/@\", @);\n"),
        each(names, &format!("{gap}.job::<@>()")),
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_insertion_is_taken_out_from_among_the_others(
        names in prop::collection::btree_set("[a-c]{1,3}", 1..6).prop_map(Vec::from_iter).prop_shuffle(),
        pick: prop::sample::Index,
    ) {
        let at = pick.index(names.len());
        let rest = undone(&source(&names[..at]), &source(&names[..=at]), &source(&names), true);
        let others = [&names[..at], &names[at + 1..]].concat();
        let dense = |text: &str| text.split_whitespace().collect::<String>();
        prop_assert_eq!(dense(&rest.unwrap()), dense(&source(&others)));
    }

    #[test]
    fn no_text_makes_it_panic(
        texts in prop::array::uniform2("(use |pub |mod|a|é|::|//|[{}();,.#\"\\\\ \n]){0,24}"),
        is_rust: bool,
    ) {
        let after = texts.concat();
        undone(&texts[0], &after, &after, is_rust);
        undone(&texts[1], &after, &texts[0], is_rust);
    }
}
