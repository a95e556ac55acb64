//! `new`: copies this checkout without what belongs to it alone.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::changes::{Changes, write};
use crate::project::{Project, TEMPLATES, is_private};
use crate::{Result, conf, names, rename};

const COPIED: &str = ".cargo .ci .dockerignore .gitattributes .github .gitignore Cargo.lock Cargo.toml Dockerfile LICENSE \
    app clippy.toml conf controllers docs framework logs/.gitkeep models routers rustfmt.toml static tests views";
/// Skep's own measurements and pictures, and the checks of the starter itself.
const LEFT_OUT: &str =
    ".ci/starter docs/images docs/performance.md framework/skep/fuzz tests/bench tests/system";
const PAGES: &str = "static views controllers/src/account.rs controllers/src/api_docs.rs controllers/src/auth/credentials.rs \
    controllers/src/auth/session.rs controllers/src/home.rs controllers/src/login.rs controllers/src/page.rs \
    controllers/src/signup.rs controllers/src/users.rs tests/src/accounts.rs tests/src/pages.rs tests/src/sign_in.rs \
    tests/src/users.rs";

pub(crate) fn run(project: &Project, folder: &Path, api: bool) -> Result<()> {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    rename::check(project, &name)?;
    let existed = folder.exists();
    if existed && !fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(format!(
            "{} exists and is not an empty folder; choose another name",
            folder.display()
        )
        .into());
    }
    let fresh = Project { root: std::path::absolute(folder)? };
    if let Err(error) =
        fill(project, &fresh, api).and_then(|()| rename::apply(&fresh, &name).map(drop))
    {
        // All that is in the folder is from this run.
        _ = fs::remove_dir_all(folder)
            .and_then(|()| if existed { fs::create_dir(folder) } else { Ok(()) });
        return Err(error);
    }
    // As `cargo new` does, where git is installed.
    _ = Command::new("git").args(["init", "--quiet"]).current_dir(folder).output();
    println!("Created {name}. Start it with:\n  cd {}\n  cargo run", folder.display());
    Ok(())
}

fn fill(project: &Project, fresh: &Project, api: bool) -> Result<()> {
    let is_below = |path: &str, list| {
        Path::new(path).ancestors().any(|start| names::is_among(&start.to_string_lossy(), list))
    };
    let copy = |from: &str, to: &str| -> Result<()> {
        let mut bytes = project.bytes(from)?;
        if to.starts_with("conf/") {
            bytes =
                conf::without_secret(&conf::without_secret(&bytes, "secret_key"), "admin_password");
        }
        let target = fresh.root.join(to);
        let written = write(&target, &bytes).and_then(|()| {
            fs::set_permissions(&target, project.root.join(from).metadata()?.permissions())
        });
        Ok(written.map_err(|error| format!("cannot write {}: {error}", target.display()))?)
    };
    for path in COPIED.split_whitespace().flat_map(|top| project.files(top)) {
        if !(is_private(&path) || is_below(&path, LEFT_OUT) || api && is_below(&path, PAGES)) {
            copy(&path, &path)?;
        }
    }
    for overlay in
        ["new"].into_iter().chain(api.then_some("api")).map(|name| format!("{TEMPLATES}/{name}"))
    {
        project
            .files(&overlay)
            .iter()
            .try_for_each(|path| copy(path, &path[overlay.len() + 1..]))?;
    }

    let mut changes = Changes::new(fresh);
    changes.edit(".ci/run", |text| {
        Ok(without_lines(text, &[".ci/starter"]).trim_end().to_owned() + "\n")
    })?;
    if api {
        changes.edit("app/src/lib.rs", |text| Ok(without_lines(text, &["embed!("])))?;
        changes.edit("controllers/src/api/mod.rs", |text| {
            Ok(without_lines(text, &["::description;"]))
        })?;
        changes.edit("tests/src/support.rs", |text| {
            let start = text.split("pub async fn try_sign_in").next().unwrap_or(text);
            Ok(start.replace("Client, TestApp, TestResponse", "TestApp"))
        })?;
        for path in ["controllers/src/lib.rs", "tests/src/lib.rs"] {
            changes.edit(path, |text| Ok(without_missing_modules(fresh, path, text)))?;
        }
        fs::remove_file(fresh.root.join("app/build.rs"))?;
    }
    changes.apply()
}

fn without_lines(text: &str, marks: &[impl AsRef<str>]) -> String {
    text.split_inclusive('\n')
        .filter(|line| !marks.iter().any(|mark| line.contains(mark.as_ref())))
        .collect()
}

fn without_missing_modules(project: &Project, path: &str, text: &str) -> String {
    let modules = text.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    let missing =
        modules.filter(|module| !project.has(&path.replace("lib.rs", &format!("{module}.rs"))));
    without_lines(
        text,
        &missing
            .flat_map(|module| [format!("mod {module};"), format!("use {module}::")])
            .collect::<Vec<_>>(),
    )
}
