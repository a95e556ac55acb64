//! The starter's pages on Loco: its hooks, default middleware, SeaORM, Tera engine and JWT cookie.

mod controllers;
mod entities;
#[path = "../../src/bin/baseline/helpers.rs"]
mod helpers;

use std::path::Path;

use axum::{Extension, Router};
use loco_rs::app::Hooks;
use loco_rs::boot::{self, BootResult, ServeParams, StartMode};
use loco_rs::config::Config;
use loco_rs::controller::AppRoutes;
use loco_rs::environment::Environment;
use loco_rs::prelude::*;
use loco_rs::task::Tasks;
use sea_orm_migration::{MigrationTrait, MigratorTrait};

struct App;

/// Skep has made the tables.
struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        Vec::new()
    }
}

#[async_trait]
impl Hooks for App {
    fn app_name() -> &'static str {
        env!("CARGO_CRATE_NAME")
    }

    async fn boot(
        mode: StartMode,
        environment: &Environment,
        config: Config,
    ) -> Result<BootResult> {
        boot::create_app::<Self, Migrator>(mode, environment, config).await
    }

    fn routes(_: &AppContext) -> AppRoutes {
        AppRoutes::with_default_routes().add_route(controllers::routes())
    }

    async fn after_routes(router: Router, _: &AppContext) -> Result<Router> {
        let views = TeraView::build_with_post_process(|tera| {
            helpers::register(tera);
            Ok(())
        })?;
        Ok(router.layer(Extension(ViewEngine::from(views))))
    }

    async fn connect_workers(_: &AppContext, _: &Queue) -> Result<()> {
        Ok(())
    }

    fn register_tasks(_: &mut Tasks) {}

    async fn truncate(_: &AppContext) -> Result<()> {
        Ok(())
    }

    async fn seed(_: &AppContext, _: &Path) -> Result<()> {
        Ok(())
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let config = App::load_config(&Environment::Production).await?;
    let address = ServeParams { port: config.server.port, binding: config.server.binding.clone() };
    let booted = App::boot(StartMode::ServerOnly, &Environment::Production, config).await?;
    boot::start::<App>(booted, address, true).await
}
