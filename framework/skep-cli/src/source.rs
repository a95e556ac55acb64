//! Small edits to Rust source. rustfmt then puts each new line in its place.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::Result;

/// The text as rustfmt writes it, or as it is where rustfmt is not installed.
pub(crate) fn format(root: &Path, text: String) -> Result<String> {
    let rustfmt = |arguments: &[&str]| {
        let mut command = Command::new("rustfmt");
        command
            .args(arguments)
            .current_dir(root)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
    };
    if !rustfmt(&["--version"])
        .and_then(|child| child.wait_with_output())
        .is_ok_and(|output| output.status.success())
    {
        return Ok(text);
    }
    let mut child = rustfmt(&["--edition", "2024"])?;
    child.stdin.take().ok_or("rustfmt has no input")?.write_all(text.as_bytes())?;
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Declares a module, and exports one of its items.
pub(crate) fn add_module(text: &str, module: &str, export: Option<&str>) -> Result<String> {
    let is_module =
        |line: &str| line.trim_start_matches("pub ").starts_with("mod ") && line.ends_with(';');
    if text.lines().any(|line| line.trim_start_matches("pub ") == format!("mod {module};")) {
        return Err(format!("it has a module `{module}` already").into());
    }
    let text = add_before(text, is_module, &format!("mod {module};"));
    Ok(match export {
        Some(item) if mentions(&text, item) => {
            return Err(format!("it exports `{item}` already").into());
        }
        Some(item) => add_before(
            &text,
            |line| line.starts_with("pub use "),
            &format!("pub use {module}::{item};"),
        ),
        None => text,
    })
}

/// Exports one more item of a module that has an export already.
pub(crate) fn export(text: &str, module: &str, item: &str) -> Result<String> {
    if mentions(text, item) {
        return Err(format!("it exports `{item}` already").into());
    }
    let start = format!("pub use {module}::");
    let (before, rest) = text.split_once(&start).ok_or_else(|| format!("it has no `{start}`"))?;
    let (items, after) = rest.split_once(';').unwrap_or((rest, ""));
    Ok(format!("{before}{start}{{{item}, {}}};{after}", items.trim_matches(['{', '}'])))
}

fn mentions(text: &str, item: &str) -> bool {
    let words = |line: &str| line.split(|c: char| !c.is_alphanumeric()).any(|word| word == item);
    text.lines().any(|line| !line.starts_with("//") && words(line))
}

/// Adds a line before the first that fits and has no attribute or comment of its own, else at the end.
fn add_before(text: &str, fits: impl Fn(&str) -> bool, new: &str) -> String {
    let mut lines: Vec<&str> = text.lines().collect();
    let is_bare = |index: usize| index == 0 || !lines[index - 1].starts_with(['#', '/']);
    let index = (0..lines.len()).find(|&index| fits(lines[index]) && is_bare(index));
    lines.insert(index.unwrap_or(lines.len()), new);
    lines.join("\n") + "\n"
}

/// Adds a name to `use controllers::{..}`.
pub(crate) fn import_controller(text: &str, name: &str) -> String {
    match text.split_once("use controllers::{") {
        Some((before, after)) => format!("{before}use controllers::{{{name}, {after}"),
        None => {
            add_before(text, |line| line.starts_with("use "), &format!("use controllers::{name};"))
        }
    }
}

/// Adds a line at the end of the block that starts on the line with `opening`.
pub(crate) fn append_to_block(text: &str, opening: &str, new: &str) -> Result<String> {
    let mut lines: Vec<&str> = text.lines().collect();
    let indent = |line: &str| line.len() - line.trim_start().len();
    let start = lines
        .iter()
        .position(|line| line.contains(opening))
        .ok_or_else(|| format!("it has no `{opening}`"))?;
    let is_end = |line: &&str| {
        indent(line) == indent(lines[start]) && line.trim_start().starts_with(['}', ')', '<'])
    };
    let length = lines[start + 1..]
        .iter()
        .position(is_end)
        .ok_or_else(|| format!("`{opening}` has no closing line"))?;
    let new = format!(
        "{}{new}",
        &lines[start + length][..indent(lines[start + length]).min(indent(lines[start]) + 4)]
    );
    lines.insert(start + 1 + length, &new);
    Ok(lines.join("\n") + "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_module_takes_no_attribute_from_another() {
        let added = add_module("#[cfg(test)]\nmod a;\nmod b;\n", "c", Some("C")).unwrap();
        assert_eq!(added, "#[cfg(test)]\nmod a;\nmod c;\nmod b;\npub use c::C;\n");
        assert!(add_module(&added, "c", None).is_err());
    }

    #[test]
    fn an_item_that_is_exported_among_others_is_not_exported_again() {
        let text = "mod order;\npub use order::{Order, OrderItem};\n";
        assert!(add_module(text, "order_item", Some("OrderItem")).is_err());
        assert!(add_module(text, "item", Some("Item")).is_ok());
    }

    #[test]
    fn a_line_goes_to_the_end_of_its_own_block() {
        let text = "fn routes() {\n    group(|| {\n        a;\n    });\n}\n\nfn other() {\n}\n";
        assert!(
            append_to_block(text, "fn routes", "b;")
                .unwrap()
                .contains("    });\n    b;\n}\n\nfn other")
        );
        assert!(
            append_to_block(text, "group(", "b;")
                .unwrap()
                .contains("        a;\n        b;\n    });")
        );
        assert!(append_to_block(text, "missing", "b;").is_err());
    }
}
