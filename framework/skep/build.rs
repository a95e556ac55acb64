//! Marks the tests whose server is not configured as ignored, so they never pass unrun.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(manual)");
    for service in ["postgres", "mysql", "redis"] {
        let variable = format!("TEST_{}_URL", service.to_uppercase());
        println!("cargo::rustc-check-cfg=cfg(has_{service})");
        println!("cargo::rerun-if-env-changed={variable}");
        if std::env::var(variable).is_ok_and(|url| !url.is_empty()) {
            println!("cargo::rustc-cfg=has_{service}");
        }
    }
}
