//! The admin port. It has a thread of its own, so it answers however busy the site's workers are.

mod added;
mod added_metrics;
mod chart;
mod errors;
mod guard;
mod metrics;
mod pages;
mod process;
#[cfg(unix)]
mod profile;
mod queries;
mod render;

use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use actix_web::dev::ServerHandle;
use actix_web::guard::{Get, Post};
use actix_web::http::KeepAlive;
use actix_web::middleware::from_fn;
use actix_web::{App, HttpServer, web};
use futures_util::FutureExt;
use tokio::runtime::Handle;

pub use added::AdminPage;
pub use added_metrics::Metric;
pub(crate) use added_metrics::ReadMetrics;
pub(crate) use guard::check;

use self::render::Templates;
use crate::{BoxError, Site};

/// What the admin pages work with.
struct Console {
    site: Site,
    templates: Templates,
    /// Where the tasks run, so that one which is started by hand cannot block the console.
    task_runtime: Handle,
}

pub(crate) struct Admin(ServerHandle);

pub(crate) fn start(site: Site, socket: TcpListener) -> Result<Admin, BoxError> {
    if let Some(recent) = site.recent_requests() {
        _ = recent.admin.set(socket.local_addr()?);
    }
    let console = Arc::new(Console {
        site,
        templates: Templates::default(),
        task_runtime: Handle::current(),
    });
    let app = move || {
        tokio::spawn(sample_every_second(console.site.clone()));
        App::new()
            .app_data(web::Data::from(Arc::clone(&console)))
            .wrap(from_fn(guard::admit))
            .configure(routes)
    };
    let server = HttpServer::new(app)
        .workers(1)
        .disable_signals()
        .auto_h2c(false)
        .keep_alive(KeepAlive::Disabled);
    let mut server = server.shutdown_timeout(1).listen(socket)?.run();
    // The first poll starts the worker.
    if let Some(Err(error)) = (&mut server).now_or_never() {
        return Err(format!("cannot start the admin port: {error}").into());
    }
    let handle = server.handle();
    tokio::spawn(server);
    Ok(Admin(handle))
}

fn routes(app: &mut web::ServiceConfig) {
    app.service(web::resource("/").get(pages::overview))
        .service(web::resource("/qps").get(pages::qps))
        .service(web::resource("/queries").get(queries::statements))
        .service(web::resource("/requests").get(queries::requests))
        .service(web::resource("/healthcheck").get(pages::healthcheck).head(pages::healthcheck))
        .service(web::resource("/errors").get(errors::page))
        .service(web::resource("/task").get(pages::tasks))
        .service(web::resource("/task/{name}/run").post(pages::run_task))
        .service(web::resource("/sessions").get(pages::sessions))
        .service(web::resource("/listconf").get(pages::listconf))
        .service(web::resource("/prof").get(pages::prof))
        .service(web::resource("/metrics").get(metrics::page))
        .service(web::resource("/assets/{name}").get(render::asset))
        .default_service(web::to(render::not_found));
    #[cfg(unix)]
    app.service(web::resource("/prof/cpu").get(profile::page));
    // `to` with a guard, so that any other method on an unknown path stays a 404.
    app.service(web::resource("/{page}").guard(Get()).to(added::show))
        .service(web::resource("/{page}/{action}").guard(Post()).to(added::act));
}

async fn sample_every_second(site: Site) {
    let mut seconds = tokio::time::interval(Duration::from_secs(1));
    seconds.tick().await;
    loop {
        seconds.tick().await;
        site.stats().sample();
    }
}

impl Admin {
    pub(crate) async fn stop(self) {
        // A connection that was accepted a moment ago gets the time to send its request.
        self.0.pause().await;
        tokio::time::sleep(Duration::from_millis(50)).await;
        self.0.stop(true).await;
    }
}
