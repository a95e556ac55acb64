//! What a part adds besides routes and tasks: background work, metrics, checks and shared lists.

use std::any::TypeId;
use std::sync::Arc;

use super::App;
use crate::assembly::admin::Metric;
use crate::base::config::Config;
use crate::{BoxError, ErrorReport, Site, Stopping};

pub(super) type SettingCheck =
    Box<dyn Fn(&Config) -> Result<Option<String>, BoxError> + Send + Sync>;

impl App {
    /// Builds catalogues into the binary, as in `.locales(skep::embed!("../conf/locales"))`.
    ///
    /// Files in `conf/locales` win over these. A part's catalogues give way to the app's entries,
    /// and add no language to those that are offered.
    pub fn locales(mut self, catalogues: crate::Embedded) -> Self {
        self.locales = Some(catalogues);
        self
    }

    /// Runs `work` for as long as the site serves. If it fails or panics, that is logged, and it
    /// starts again five seconds later.
    ///
    /// When the server stops or a hot update replaces it, `work` has `shutdown_timeout` to finish,
    /// and five more seconds to tidy up. It shares its thread with the tasks, so it must not block.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// use std::time::Duration;
    /// use skep::actix_web::rt::time::timeout;
    ///
    /// let app = App::new().background("pulse", async |site: Site, stopping: skep::Stopping| {
    ///     while timeout(Duration::from_secs(10), stopping.wait()).await.is_err() {
    ///         site.db().ping().await?;
    ///     }
    ///     Ok(())
    /// });
    /// ```
    pub fn background<F, Fut>(mut self, name: &'static str, work: F) -> Self
    where
        F: Fn(Site, Stopping) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.background.push((name, Arc::new(move |site, stop| Box::pin(work(site, stop)))));
        self
    }

    /// Adds figures to the admin port's `/metrics`. [`Metric`] has an example.
    ///
    /// If `read` fails or takes more than two seconds, that is logged and its figures are left out.
    pub fn metrics<F, Fut>(mut self, read: F) -> Self
    where
        F: Fn(Site) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Vec<Metric>, BoxError>> + Send + 'static,
    {
        self.metrics.push(Arc::new(move |site| Box::pin(read(site))));
        self
    }

    /// Calls `hook` for the errors that the admin port's `/errors` lists, to report them elsewhere.
    ///
    /// Hooks run one at a time on a thread of their own, and are cancelled after ten seconds. They
    /// get at most ten errors of one group a minute, and miss those that come while a hundred are
    /// waiting. A hook's own failure is logged and listed, but is passed to no hook.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// let app = App::new().on_error(async |site: Site, error: skep::ErrorReport| {
    ///     let insert = sql("INSERT INTO incidents (route, message) VALUES (?, ?)");
    ///     insert.bind(error.route).bind(error.message).execute(site.db()).await?;
    ///     Ok(())
    /// });
    /// ```
    pub fn on_error<F, Fut>(mut self, hook: F) -> Self
    where
        F: Fn(Site, ErrorReport) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<(), BoxError>> + 'static,
    {
        self.error_hooks.push(Box::new(move |site, report| Box::pin(hook(site, report))));
        self
    }

    /// Adds to what the `check` command says about a setting: `Ok(Some(message))` is a warning, and
    /// `Err` an error. Outside dev mode, start-up logs them too.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// let app = App::new().check_setting("currency", |config| {
    ///     Ok(config.get("currency").is_none().then(|| "is not set, so prices are in euros".into()))
    /// });
    /// ```
    pub fn check_setting(
        mut self,
        setting: &'static str,
        check: impl Fn(&Config) -> Result<Option<String>, BoxError> + Send + Sync + 'static,
    ) -> Self {
        self.setting_checks.push((setting, Box::new(check)));
        self
    }

    /// Changes the service of type `T`, which starts as its default. Several parts can add to one
    /// list in this way, in any order.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// #[derive(Default)]
    /// struct Menu(Vec<&'static str>);
    ///
    /// let app = App::new().amend(|menu: &mut Menu| menu.0.push("Shop"));
    /// ```
    pub fn amend<T: Default + Send + Sync + 'static>(
        mut self,
        change: impl FnOnce(&mut T),
    ) -> Self {
        let service =
            self.services.entry(TypeId::of::<T>()).or_insert_with(|| Arc::new(T::default()));
        change(
            Arc::get_mut(service)
                .and_then(|it| it.downcast_mut())
                .expect("only the app has it yet"),
        );
        self
    }

    /// Makes one of the app's commands, such as `"jobs work"`, log as the server does. Any other
    /// command logs only warnings, to standard error.
    pub fn long_running(mut self, command: &'static str) -> Self {
        self.long_running.push(command);
        self
    }
}
