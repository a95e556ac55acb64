//! What a site and a request can tell because of the routes.

use std::fmt;
use std::str::FromStr;

use super::{Binding, Route, Routes, Scope};
use crate::base::request::State;
use crate::base::request::body::Format;
use crate::base::respond::accept;
use crate::{Error, OrNotFound, Request, Result, Site};

impl Site {
    /// The path of a named route. Values that the pattern does not use go in the query.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn routes(r: &mut Router) {
    ///     r.get("/posts/:id:int", async || "A post").name("post");
    /// }
    ///
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # let site = app.site();
    /// let url = site.url_for("post", &[("id", &7), ("page", &2)]).unwrap();
    /// assert_eq!(url, "/posts/7?page=2");
    /// # });
    /// ```
    ///
    /// # Errors
    ///
    /// It gives a 500 error if no route has the name, or if a parameter has no value or one that
    /// does not fit the pattern.
    pub fn url_for(&self, name: &str, values: &[(&str, &dyn fmt::Display)]) -> Result<String> {
        let values: Vec<_> = values.iter().map(|(key, value)| (*key, value.to_string())).collect();
        self.routes().url_for(name, &values).map_err(Error::internal)
    }

    /// As [`url_for`](Self::url_for), with the scheme and host of `base_url` in front.
    ///
    /// It fails without `base_url`, except in dev mode and in tests, where the host is `localhost`.
    pub fn absolute_url_for(
        &self,
        name: &str,
        values: &[(&str, &dyn fmt::Display)],
    ) -> Result<String> {
        let origin = self.config().origin().map_err(Error::internal)?;
        Ok(origin + &self.url_for(name, values)?)
    }

    pub(crate) fn routes(&self) -> &Routes {
        self.system()
    }
}

impl Request {
    /// Whether this client gets errors as JSON: by its route, its `Accept` header or its body.
    pub fn wants_json(&self) -> bool {
        let declared = match self.state.route() {
            Some(route) => {
                route.scope.json_errors || self.state.params.borrow().get("ext") == Some("json")
            }
            None => self.site().routes().wants_json_errors(self.state.path.segments()),
        };
        declared
            || accept::preferred(self, &["html", "json"])
                .map_or(Format::of(self) == Some(Format::Json), |format| format == "json")
    }

    /// The URL of a named route. Values that the pattern does not use go in the query.
    ///
    /// [`Site::url_for`] has an example, and says when it fails.
    pub fn url_for(&self, name: &str, values: &[(&str, &dyn std::fmt::Display)]) -> Result<String> {
        self.site().url_for(name, values)
    }
}

impl State {
    /// The options of the route, or without one those of the outermost router.
    pub(crate) fn scope(&self) -> &Scope {
        self.route().map_or(&self.site().routes().global, |route| &route.scope)
    }

    pub(crate) fn route(&self) -> Option<&Route> {
        self.route.get().map(|id| self.site().routes().get(id))
    }
}

/// The action's path argument number `index`. A value that does not fit the type is a 404.
pub fn optional_path_arg<T: FromStr>(req: &Request, index: usize) -> Result<Option<T>> {
    let params = req.state.params.borrow();
    let text = req.state.route().and_then(|route| match route.bindings.get(index)? {
        Binding::Named(name) => params.get(name),
        Binding::Positional(position) => params.positional().get(*position).map(String::as_str),
    });
    text.map(|text| text.parse().ok().or_not_found()).transpose()
}

/// As [`optional_path_arg`], where an absent value is a 404 too.
pub fn path_arg<T: FromStr>(req: &Request, index: usize) -> Result<T> {
    optional_path_arg(req, index)?.or_not_found()
}
