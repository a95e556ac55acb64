//! `locale`: brings a language's catalogue up to date with the project's texts.

mod catalogue;
mod language;
mod rust;
#[cfg(test)]
mod tests;
mod texts;
mod tokens;
mod views;

use std::fs;

use skep_conf::po;

use self::texts::Texts;
use crate::Result;
use crate::project::Project;

const FOLDER: &str = "conf/locales";

pub(crate) fn run(project: &Project, name: &str) -> Result<()> {
    language::check(name)?;
    let path = format!("{FOLDER}/{name}.po");
    let mut file = if project.has(&path) { read(project, &path)? } else { po::File::default() };
    if file.header("Plural-Forms").is_none() && language::plural_forms(name).is_none() {
        println!("The plural rule of {name} is not known here. Check Plural-Forms in the file.");
    }
    catalogue::complete_header(&mut file, &project.name()?, name);
    catalogue::update(&mut file, Texts::of(project, name)?)
        .map_err(|error| format!("{path}, {error}"))?;
    save(project, &path, &file.to_string())
        .map_err(|error| format!("cannot write {path}: {error}"))?;

    let texts = || file.entries.iter().filter(|entry| !entry.is_header() && !entry.is_obsolete);
    for entry in texts().filter(|entry| !entry.is_translated()) {
        println!("{} {:?}", if entry.is_fuzzy() { "fuzzy  " } else { "missing" }, entry.id);
    }
    let translated = texts().filter(|entry| entry.is_translated()).count();
    println!("{path}: {translated} of {} texts are translated.", texts().count());
    if project.read("app/src/lib.rs").is_ok_and(|source| !source.contains(".locales(")) {
        println!("To use it, add .locales(skep::embed!(\"../{FOLDER}\")) in app/src/lib.rs.");
    }
    Ok(())
}

fn read(project: &Project, path: &str) -> Result<po::File> {
    Ok(po::File::parse(&project.bytes(path)?).map_err(|error| format!("{path}, {error}"))?)
}

/// Under another name first, so that a failure leaves the translations whole.
fn save(project: &Project, path: &str, text: &str) -> std::io::Result<()> {
    let target = project.root.join(path);
    let target = target.canonicalize().unwrap_or(target);
    if fs::read(&target).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    fs::create_dir_all(project.root.join(FOLDER))?;
    let draft = target.with_extension("po~");
    fs::write(&draft, text)
        .and_then(|()| fs::rename(&draft, target))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}
