//! The running site: everything that requests, tasks and commands share.

use std::any::{Any, TypeId, type_name};
use std::collections::HashMap;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use crate::base::config::Config;
use crate::orm::Db;
use crate::{Error, Result};

/// A handle on the site's settings, database, cache and services. Cloning it is cheap.
///
/// An action takes it as an argument, and tasks and commands are given it.
///
/// ```
/// # use skep::prelude::*;
/// async fn status(site: Site) -> Result<String> {
///     site.db().ping().await?;
///     Ok(format!("{} is running", site.config().app_name))
/// }
/// # fn routes(r: &mut Router) { r.get("/", status); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/").await.assert_contains("is running");
/// # });
/// ```
#[derive(Clone)]
pub struct Site(pub(crate) Arc<Shared>);

pub(crate) type Services = HashMap<TypeId, Arc<dyn Any + Send + Sync>>;

pub(crate) struct Shared {
    pub(crate) config: Arc<Config>,
    pub(crate) db: Db,
    pub(crate) services: Services,
    /// Found by type, so that the site names none of them. Each has its accessor in its own module.
    pub(crate) systems: Vec<(TypeId, Box<dyn Any + Send + Sync>)>,
    pub(crate) proxy_warning: std::sync::Once,
    pub(crate) version: &'static str,
}

/// An entry of [`Shared::systems`].
pub(crate) fn system<T: Any + Send + Sync>(system: T) -> (TypeId, Box<dyn Any + Send + Sync>) {
    (TypeId::of::<T>(), Box::new(system))
}

/// A value that the app provided at start-up, found by its type.
///
/// The server does not start if an action takes a service that was never provided.
///
/// ```
/// # use skep::prelude::*;
/// struct Greeting(&'static str);
///
/// async fn greet(greeting: Service<Greeting>) -> &'static str {
///     let Greeting(text) = *greeting;
///     text
/// }
///
/// let app = App::new().provide(Greeting("Hello")).routes(|r| _ = r.get("/", greet));
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(app)
/// #     .set("session_provider", "memory").start().await;
/// # app.client().get("/").await.assert_contains("Hello");
/// # });
/// ```
#[derive(Debug)]
pub struct Service<T>(pub(crate) Arc<T>);

impl<T> Clone for Service<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Deref for Service<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl Site {
    /// The settings in force.
    pub fn config(&self) -> &Config {
        &self.0.config
    }

    /// The database of `database_url`.
    pub fn db(&self) -> &Db {
        &self.0.db
    }

    /// A service that the app provided at start-up.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # struct Mailer;
    /// # fn example(site: Site) -> Result<()> {
    /// let mailer = site.service::<Mailer>()?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives a 500 error if no value of this type was provided.
    pub fn service<T: Send + Sync + 'static>(&self) -> Result<Service<T>> {
        let found = self.0.services.get(&TypeId::of::<T>()).cloned();
        let found = found.and_then(|service| service.downcast().ok());
        found.map(Service).ok_or_else(|| Error::internal(not_provided(type_name::<T>())))
    }

    pub(crate) fn version(&self) -> &str {
        self.0.version
    }

    pub(crate) fn system<T: Any>(&self) -> &T {
        let found = self.0.systems.iter().find(|(id, _)| *id == TypeId::of::<T>());
        found.and_then(|(_, system)| system.downcast_ref()).expect("start-up adds every system")
    }
}

pub(crate) fn not_provided(service: &str) -> String {
    format!(
        "the service `{service}` was never provided; pass one to `provide` on the app or in a start hook"
    )
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Site").field(&self.config().app_name).finish()
    }
}
