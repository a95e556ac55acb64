//! The steps that an upgrade leaves to the user.

use crate::lock::Version;

pub(super) const FILE: &str = "framework/UPGRADING.md";

/// The text below each `## VERSION` heading that is after `old` and up to `new`, oldest first.
pub(super) fn between(notes: &str, old: Version, new: Version) -> Vec<(Version, &str)> {
    let mut sections: Vec<_> = notes
        .split("\n## ")
        .filter_map(|section| section.split_once('\n'))
        .filter_map(|(heading, text)| Some((Version::parse(heading.trim())?, text.trim())))
        .filter(|(version, _)| old < *version && *version <= new)
        .collect();
    sections.sort_by_key(|(version, _)| *version);
    sections
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_versions_crossed_are_given_oldest_first() {
        let notes = "# Steps\n## 0.11.0\nd\n## 0.10.0\nc\n## 0.3.0\nb\n## 0.2.0\na\n";
        let [old, new] = ["0.2.0", "0.10.0"].map(|text| Version::parse(text).unwrap());
        let texts: Vec<_> = between(notes, old, new).into_iter().map(|(_, text)| text).collect();
        assert_eq!(texts, ["b", "c"]);
    }

    #[test]
    fn every_heading_of_the_notes_is_a_version() {
        let notes = include_str!("../../../UPGRADING.md");
        for heading in notes.lines().filter_map(|line| line.strip_prefix("## ")) {
            assert!(Version::parse(heading).is_some(), "{heading}");
        }
    }
}
