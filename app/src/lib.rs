//! Puts the app together. `main` runs it, and the tests boot the very same thing.

mod adoption;
mod commands;
mod data_admin;
mod health;
mod hooks;
mod tasks;

use skep::prelude::*;

use crate::adoption::AdoptUsers;

/// The system's allocator would take a fifth of a page's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub fn app() -> App {
    App::new()
        .name("Skep")
        .version(env!("CARGO_PKG_VERSION"))
        .settings::<controllers::Settings>()
        .settings::<controllers::EmailSettings>()
        .migrations(models::migrations())
        .routes(routers::routes)
        .views(skep::embed!("../views"))
        .static_files(skep::embed!("../static"))
        .locales(skep::embed!("../conf/locales"))
        .part(controllers::background::all())
        .part(skep_mail::Mailer)
        .part(data_admin::all())
        .adopt_users()
        .on_start("sample_users", hooks::add_sample_users)
        .settings::<tasks::Settings>()
        .tasks(tasks::all)
        .health_check("users_table", health::users_table)
        .commands(commands::run)
}
