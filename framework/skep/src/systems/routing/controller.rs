//! What `#[controller]` generates: a controller's list of actions and its hooks.

use std::fmt;
use std::sync::Arc;

use futures_util::future::LocalBoxFuture;

use super::handler::Endpoint;
use super::{Flow, Mount};
use crate::base::extract::Need;
use crate::{Request, Response, Result};

/// A type whose `impl` block has the `#[controller]` attribute. Do not implement it by hand.
#[diagnostic::on_unimplemented(note = "put `#[controller]` on the `impl` block of `{Self}`")]
pub trait Controller: Send + Sync + Sized + 'static {
    /// The type's name, for the route table.
    #[doc(hidden)]
    const TYPE: &'static str;
    /// The first half of route names, the folder of its views and its auto route.
    #[doc(hidden)]
    const NAME: &'static str;
    #[doc(hidden)]
    const ACTIONS: &'static [Action<Self>];

    #[doc(hidden)]
    fn run_mount(&self, _: &mut Mount<'_, Self>) {}

    #[doc(hidden)]
    fn run_prepare<'a>(&'a self, _: &'a mut Request) -> Option<LocalBoxFuture<'a, Result<Flow>>> {
        None
    }

    #[doc(hidden)]
    fn run_finish<'a>(
        &'a self,
        _: &'a Request,
        _: &'a mut Response,
    ) -> Option<LocalBoxFuture<'a, Result<()>>> {
        None
    }
}

/// One action of a controller. `#[controller]` makes a constant for each: `show` is `SHOW`.
pub struct Action<C> {
    #[doc(hidden)]
    pub name: &'static str,
    /// From `#[verbs(..)]`, for the auto router.
    #[doc(hidden)]
    pub verbs: &'static [&'static str],
    #[doc(hidden)]
    pub path_args: &'static [PathArg],
    #[doc(hidden)]
    pub needs: fn() -> Vec<Option<Need>>,
    #[doc(hidden)]
    pub call: Call<C>,
}

type Call<C> = for<'a> fn(&'a C, &'a mut Request) -> LocalBoxFuture<'a, Result<Response>>;

impl<C> fmt::Debug for Action<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// An action's argument that is read from the path.
#[derive(Debug)]
#[doc(hidden)]
pub struct PathArg {
    pub name: &'static str,
    pub integer: bool,
    pub optional: bool,
}

impl PathArg {
    /// The pattern segment that supplies this argument.
    pub(super) fn segment(&self) -> String {
        let optional = if self.optional { "?" } else { "" };
        format!("/{optional}:{}{}", self.name, if self.integer { ":int" } else { "" })
    }
}

/// An action together with the controller that it runs on.
pub(super) struct Bound<C> {
    pub(super) controller: Arc<C>,
    pub(super) call: Call<C>,
}

impl<C: Controller> Endpoint for Bound<C> {
    fn prepare<'a>(&'a self, req: &'a mut Request) -> Option<LocalBoxFuture<'a, Result<Flow>>> {
        self.controller.run_prepare(req)
    }

    fn call<'a>(&'a self, req: &'a mut Request) -> LocalBoxFuture<'a, Result<Response>> {
        (self.call)(&self.controller, req)
    }

    fn finish<'a>(
        &'a self,
        req: &'a Request,
        res: &'a mut Response,
    ) -> Option<LocalBoxFuture<'a, Result<()>>> {
        self.controller.run_finish(req, res)
    }
}
