//! Makes cargo notice a new migration, and lets a test that lacks its server show as ignored.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
    for (variable, flag) in [("TEST_POSTGRES_URL", "has_postgres"), ("TEST_MYSQL_URL", "has_mysql")]
    {
        println!("cargo::rustc-check-cfg=cfg({flag})");
        println!("cargo::rerun-if-env-changed={variable}");
        if std::env::var_os(variable).is_some_and(|url| !url.is_empty()) {
            println!("cargo::rustc-cfg={flag}");
        }
    }
}
