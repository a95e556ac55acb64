//! `generate job` and `generate mailer`.

use serde::Serialize;

use super::parts::{self, JOBS, MAILERS, Need};
use super::writer::Writer;
use crate::names::{Name, is_among, is_keyword};
use crate::project::Project;
use crate::{Result, source};

/// The names that the generated files import.
const TAKEN_BY_JOBS: &str =
    "box_error deserialize job jobs result run_jobs serialize site skep_jobs";

pub(super) fn job(project: &Project, writer: &mut Writer<'_>, name: &str) -> Result<String> {
    let name = parse(name, TAKEN_BY_JOBS)?;
    let Name { snake, pascal, .. } = &name;
    parts::add(project, writer, Need::Jobs)?;
    writer.variables = tera::context! { name => &name };
    writer.file(format!("controllers/src/background/{snake}.rs"), "job.rs")?;
    start_list(writer, JOBS, "jobs.rs")?;
    writer.changes.edit(JOBS, |text| register(&declare(text, &name)?, pascal))?;
    writer.module("tests/src/lib.rs", &format!("{snake}_job"), None, "job_test.rs")?;
    Ok(format!(
        "Write its work in `run`, and start it with `{pascal} {{ id }}.enqueue(&db).await?`."
    ))
}

/// Makes sure of the file that lists the jobs or the mailers, which outlives its first entry.
fn start_list(writer: &mut Writer<'_>, path: &str, template: &str) -> Result<()> {
    writer.edit_or_start(path, template, |text| Ok(text.to_owned()))?;
    writer.changes.keep_last();
    Ok(())
}

/// The first job has no neighbours to stand beside, and goes above the imports.
fn declare(text: &str, Name { snake, pascal, .. }: &Name) -> Result<String> {
    match text.split_once("\n\nuse ").filter(|_| !text.contains("mod ")) {
        Some((top, rest)) => {
            Ok(format!("{top}\n\nmod {snake};\n\npub use {snake}::{pascal};\nuse {rest}"))
        }
        None => source::add_module(text, snake, Some(pascal)),
    }
}

fn register(text: &str, job: &str) -> Result<String> {
    let all = text.find("fn all(").and_then(|at| Some(at + text[at..].find("Jobs::new()")?));
    let start = all.ok_or("it has no `fn all()` that calls `Jobs::new()`")?;
    let (before, after) = text.split_at(start + "Jobs::new()".len());
    Ok(format!("{before}.job::<{job}>(){after}"))
}

#[derive(Serialize)]
struct Mail {
    name: Name,
    view: String,
}

pub(super) fn mailer(
    project: &Project,
    writer: &mut Writer<'_>,
    name: &str,
    given: &[String],
) -> Result<String> {
    let short = name.strip_suffix("Mailer").or(name.strip_suffix("_mailer"));
    let name = parse(short.filter(|short| !short.is_empty()).unwrap_or(name), "")?;
    let mut mails: Vec<Mail> = Vec::new();
    for mail in given {
        let mail = parse(mail, "")?;
        if mails.iter().any(|earlier| earlier.name == mail) {
            return Err(format!("the mail `{}` is given twice", mail.snake).into());
        }
        mails.push(Mail { view: format!("mails/{}_{}", name.snake, mail.snake), name: mail });
    }
    if mails.is_empty() {
        mails.push(Mail { view: format!("mails/{}", name.snake), name: name.clone() });
    }
    parts::add(project, writer, Need::Mail)?;
    writer.variables = tera::context! { name => &name, mails => &mails };
    writer.file(format!("controllers/src/mailers/{}.rs", name.snake), "mailer.rs")?;
    start_list(writer, MAILERS, "mailers.rs")?;
    writer.changes.edit(MAILERS, |text| Ok(parts::publish(text, &name.snake)))?;
    writer.module("tests/src/lib.rs", &format!("{}_mailer", name.snake), None, "mailer_test.rs")?;
    for mail in &mails {
        writer.variables.insert("mail", mail);
        for kind in ["txt", "html"] {
            writer.file(format!("views/{}.{kind}", mail.view), &format!("mail.{kind}"))?;
        }
    }
    let first = format!("mailers::{}::{}", name.snake, mails[0].name.snake);
    Ok(format!(
        "Write the views, and send a mail with `{first}(address, name).send(&site).await?`."
    ))
}

fn parse(text: &str, taken: &str) -> Result<Name> {
    let name = Name::parse(text)?;
    if is_keyword(&name.snake) || is_among(&name.snake, taken) {
        return Err(format!("Rust or Skep uses the name `{}`; choose another", name.snake).into());
    }
    Ok(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_job_is_declared_at_the_top() {
        let declared = declare("//! Jobs.\n\nuse x::Jobs;\n", &Name::parse("b").unwrap()).unwrap();
        assert_eq!(declared, "//! Jobs.\n\nmod b;\n\npub use b::B;\nuse x::Jobs;\n");
    }

    #[test]
    fn a_job_is_registered_in_all_and_nowhere_else() {
        let text = "fn other() { Jobs::new() }\npub fn all() -> Jobs {\n    Jobs::new()\n}\n";
        let expected = text.replace("Jobs::new()\n", "Jobs::new().job::<B>()\n");
        assert_eq!(register(text, "B").unwrap(), expected);
        assert!(register("fn other() { Jobs::new() }", "B").is_err());
    }
}
