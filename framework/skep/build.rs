//! Prepares the tests: marks those whose server is not configured as ignored, so that they never
//! pass unrun, and lists the pages of the manual, whose examples are compiled.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rustc-check-cfg=cfg(manual)");
    for service in ["postgres", "mysql", "redis"] {
        let variable = format!("TEST_{}_URL", service.to_uppercase());
        println!("cargo::rustc-check-cfg=cfg(has_{service})");
        println!("cargo::rerun-if-env-changed={variable}");
        if env::var(variable).is_ok_and(|url| !url.is_empty()) {
            println!("cargo::rustc-cfg=has_{service}");
        }
    }
    // Tests start memcached themselves. Not on a change of PATH, which would rebuild the app.
    println!("cargo::rustc-check-cfg=cfg(has_memcached)");
    let path = env::var_os("PATH").unwrap_or_default();
    if env::split_paths(&path).any(|folder| folder.join("memcached").is_file()) {
        println!("cargo::rustc-cfg=has_memcached");
    }
    // Not on a change in `docs`, which would rebuild the whole app for an edited page.
    println!("cargo::rerun-if-env-changed=RUSTDOCFLAGS");
    let docs = env::current_dir()?.join("../../docs");
    let pages = fs::read_dir(docs).into_iter().flatten().flatten().map(|entry| entry.path());
    let modules: String = pages
        .filter(|page| page.extension().is_some_and(|extension| extension == "md"))
        .map(|page| {
            let name = page.file_stem().unwrap_or_default().to_string_lossy();
            let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            format!("#[doc = include_str!({page:?})] mod page_{name} {{}}\n")
        })
        .collect();
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("manual.rs"), modules)
}
