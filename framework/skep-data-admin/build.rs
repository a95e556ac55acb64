//! Makes cargo notice a new migration or view.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rerun-if-changed=views");
}
