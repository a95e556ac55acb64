//! A release binary has the views, static files and catalogues inside, so a new file there must rebuild it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_none() {
        println!("cargo::rerun-if-changed=../views");
        println!("cargo::rerun-if-changed=../static");
        println!("cargo::rerun-if-changed=../conf/locales");
    }
}
