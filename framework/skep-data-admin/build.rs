//! Makes cargo notice a new migration, view or catalogue.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rerun-if-changed=views");
    println!("cargo::rerun-if-changed=locales");
}
