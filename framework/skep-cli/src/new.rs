//! `new`: copies this checkout without what belongs to it alone.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::lock::{self, Lock};
use crate::project::{Project, TEMPLATES, is_private};
use crate::{Result, conf, names, rename};

const COPIED: &str = ".cargo .ci .dockerignore .gitattributes .github .gitignore .skep Cargo.lock Cargo.toml Dockerfile LICENSE \
    app clippy.toml conf controllers docs framework logs/.gitkeep models routers rustfmt.toml skep.lock static \
    templates tests views";
/// Skep's own measurements and pictures, and the checks of the starter itself.
const LEFT_OUT: &str =
    ".ci/starter docs/images docs/performance.md framework/skep/fuzz tests/bench tests/system";
/// What `--api` leaves out. The files that name these have a version in `templates/api`.
const PAGES: &str = "static views conf/locales app/build.rs app/src/data_admin.rs tests/src/data_admin.rs \
    controllers/src/account.rs controllers/src/api_docs.rs controllers/src/auth/credentials.rs \
    controllers/src/auth/session.rs controllers/src/home.rs controllers/src/login.rs controllers/src/page.rs \
    controllers/src/signup.rs controllers/src/users.rs \
    controllers/src/account_email.rs controllers/src/api_tokens.rs controllers/src/auth/browser.rs \
    controllers/src/confirmation.rs controllers/src/background controllers/src/mail_links.rs controllers/src/mailers \
    controllers/src/password_reset.rs tests/src/api_tokens.rs tests/src/email_addresses.rs \
    tests/src/password_reset.rs tests/src/remember_me.rs tests/src/accounts.rs tests/src/pages.rs tests/src/sign_in.rs \
    tests/src/users.rs controllers/src/language.rs tests/src/languages.rs";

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
    for path in COPIED.split_whitespace().flat_map(|top| project.files(top)) {
        if is_private(&path) || is_below(&path, LEFT_OUT) || api && is_below(&path, PAGES) {
            continue;
        }
        let mut bytes = project.bytes(&path)?;
        if conf::holds_settings(&path) {
            bytes =
                conf::without_secret(&conf::without_secret(&bytes, "secret_key"), "admin_password");
        }
        project.copy_as(&path, &fresh.root.join(&path), &bytes)?;
    }
    // Each file of an overlay takes the place of the whole file at the same path.
    for overlay in
        ["new"].into_iter().chain(api.then_some("api")).map(|name| format!("{TEMPLATES}/{name}"))
    {
        for path in project.files(&overlay) {
            project.copy(&path, &fresh.root.join(&path[overlay.len() + 1..]))?;
        }
    }
    // A record that was copied along stays, so that edits to the framework still show as edits.
    if !fresh.has(lock::FILE) {
        fs::write(fresh.root.join(lock::FILE), Lock::of_copy(fresh, project)?.to_string())?;
    }
    Ok(())
}
