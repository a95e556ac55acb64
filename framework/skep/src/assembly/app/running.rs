//! A site with its ports open and its tasks scheduled.

use std::sync::Arc;

use super::{App, Purpose};
use crate::assembly::admin::{self, Admin};
use crate::assembly::pipeline;
use crate::assembly::server::{self, Listeners, Server};
use crate::base::config::Config;
use crate::{BoxError, Site};

pub(crate) struct Running {
    pub(crate) site: Site,
    pub(crate) site_url: String,
    pub(crate) admin_url: Option<String>,
    server: Server,
    admin: Option<Admin>,
}

/// Signals belong to the whole process, so a test's server leaves them alone.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Signals {
    Catch,
    #[cfg_attr(not(feature = "testing"), expect(dead_code))]
    Ignore,
}

impl Running {
    pub(crate) async fn start(
        app: App,
        config: Arc<Config>,
        signals: Signals,
    ) -> Result<Self, BoxError> {
        admin::check(&config)?;
        let has_schedule = !app.runs_tasks_by_hand;
        let site = app.open(config, Purpose::Serve).await?;
        let mut listeners = Listeners::bind(site.config())?;
        if signals == Signals::Catch {
            listeners.catch_signals()?;
        }
        let (site_url, admin_url) = (listeners.site_url(), listeners.admin_url());
        let admin =
            listeners.take_admin().map(|socket| admin::start(site.clone(), socket)).transpose()?;
        let served = site.clone();
        let app = move |draining| pipeline::actix_app(served.clone(), draining);
        let server = server::start(site.config(), listeners, app)?;
        if has_schedule {
            site.tasks().start(&site).await?;
        }
        site.background().start(&site);
        Ok(Self { site, site_url, admin_url, server, admin })
    }

    pub(crate) async fn wait_for_signal(&mut self) {
        self.server.wait_for_signal().await;
    }

    /// Lets running requests and tasks finish, then closes the database.
    pub(crate) async fn stop(self) {
        let admin = async {
            if let Some(admin) = self.admin {
                admin.stop().await;
            }
        };
        let background = self.site.background().stop(self.site.config().shutdown_timeout);
        let others = async { _ = tokio::join!(self.site.tasks().stop(), background, admin) };
        self.server.stop(others, self.site.db().stop_lending()).await;
        self.site.db().close().await;
    }
}
