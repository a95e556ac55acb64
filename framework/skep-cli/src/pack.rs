//! `pack`: the release binary, `conf`, `static` and `views` in one archive.

use std::fs::{self, File};
use std::path::Path;
use std::time::SystemTime;

use flate2::write::GzEncoder;

use crate::project::{Project, is_private};
use crate::{Result, cargo, conf};

pub(crate) fn run(project: &Project) -> Result<()> {
    let mut build = cargo::build(project)?.arg("--release").spawn()?;
    let report = build.stdout.take().map(cargo::read_report).unwrap_or_default();
    let succeeded = build.wait()?.success();
    let binary = report
        .binary
        .filter(|_| succeeded)
        .ok_or("the release build failed; see the messages above")?;

    let name = project.name()?;
    let (draft, archive) = (
        project.root.join(format!("{name}.part.tar.gz")),
        project.root.join(format!("{name}.tar.gz")),
    );
    // Under another name first, so that a failure leaves an older archive whole.
    write_archive(project, &name, &binary, &draft).inspect_err(|_| _ = fs::remove_file(&draft))?;
    fs::rename(draft, archive)?;
    println!("Wrote {name}.tar.gz. Unpack it anywhere and start {name}/{name}.");
    Ok(())
}

fn write_archive(project: &Project, name: &str, binary: &Path, to: &Path) -> Result<()> {
    let mut archive =
        tar::Builder::new(GzEncoder::new(File::create(to)?, flate2::Compression::default()));
    let now = SystemTime::UNIX_EPOCH.elapsed()?.as_secs();
    let mut add = |path: &str, mode: u32, bytes: &[u8]| {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        header.set_mode(mode);
        header.set_mtime(now);
        header.set_uid(0);
        header.set_gid(0);
        archive.append_data(&mut header, format!("{name}/{path}"), bytes)
    };
    add(&binary.file_name().unwrap_or_default().to_string_lossy(), 0o755, &fs::read(binary)?)?;
    // This file is how the binary knows its root, so there always is one.
    if !project.has("conf/app.conf") {
        add("conf/app.conf", 0o644, b"run_mode = prod\n")?;
    }
    for path in ["conf", "static", "views"].into_iter().flat_map(|folder| project.files(folder)) {
        if is_private(&path) || path.contains("/.") {
            println!("Left out {path}");
        } else if conf::holds_settings(&path) {
            add(&path, 0o644, &for_production(&path, &project.bytes(&path)?))?;
        } else {
            add(&path, 0o644, &project.bytes(&path)?)?;
        }
    }
    Ok(archive.into_inner()?.finish()?.sync_all()?)
}

fn for_production(path: &str, file: &[u8]) -> Vec<u8> {
    let in_prod = conf::replace(file, "run_mode", |_| Some("run_mode = prod".to_owned()));
    let without_key = conf::without_secret(&in_prod, "secret_key");
    if without_key != in_prod {
        println!("Left the secret_key out of {path}; set APP_SECRET_KEY on the server");
    }
    without_key
}
