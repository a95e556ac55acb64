//! Plain functions and closures as actions.

use futures_util::future::LocalBoxFuture;

use super::Flow;
use crate::base::extract::{Argument, Need};
use crate::base::respond::respond;
use crate::{Request, Responder, Response, Result};

/// What a route runs, with its types erased.
pub(crate) trait Endpoint: Send + Sync {
    fn prepare<'a>(&'a self, _: &'a mut Request) -> Option<LocalBoxFuture<'a, Result<Flow>>> {
        None
    }

    fn call<'a>(&'a self, req: &'a mut Request) -> LocalBoxFuture<'a, Result<Response>>;

    fn finish<'a>(
        &'a self,
        _: &'a Request,
        _: &'a mut Response,
    ) -> Option<LocalBoxFuture<'a, Result<()>>> {
        None
    }
}

/// An async function of up to ten extractors that returns a responder.
#[diagnostic::on_unimplemented(
    message = "this is not an action",
    note = "an action is an async function whose arguments are extractors and whose result is a responder",
    note = "outside a controller, take path parameters as `Path<T>` or `Params`"
)]
pub trait Handler<Args>: Send + Sync + 'static {
    #[doc(hidden)]
    fn needs() -> Vec<Option<Need>>;

    #[doc(hidden)]
    fn call<'a>(&'a self, req: &'a mut Request) -> LocalBoxFuture<'a, Result<Response>>;
}

pub(super) struct Function<F, Args>(pub(super) F, pub(super) std::marker::PhantomData<fn(Args)>);

impl<F: Handler<Args>, Args> Endpoint for Function<F, Args> {
    fn call<'a>(&'a self, req: &'a mut Request) -> LocalBoxFuture<'a, Result<Response>> {
        self.0.call(req)
    }
}

macro_rules! handler {
    ($($arg:ident $via:ident)*) => {
        impl<F, Fut, $($arg, $via),*> Handler<($(($arg, $via),)*)> for F
        where
            F: Fn($($arg),*) -> Fut + Send + Sync + 'static,
            Fut: Future<Output: Responder>,
            $($arg: Argument<$via>,)*
        {
            fn needs() -> Vec<Option<Need>> {
                vec![$($arg::need()),*]
            }

            fn call<'a>(&'a self, req: &'a mut Request) -> LocalBoxFuture<'a, Result<Response>> {
                Box::pin(async move {
                    let output = self($($arg::take(req).await?),*).await;
                    Ok(respond(output, req))
                })
            }
        }
    };
}

macro_rules! handlers {
    () => { handler!(); };
    ($arg:ident $via:ident $($rest:ident)*) => {
        handler!($arg $via $($rest)*);
        handlers!($($rest)*);
    };
}

handlers!(A0 V0 A1 V1 A2 V2 A3 V3 A4 V4 A5 V5 A6 V6 A7 V7 A8 V8 A9 V9);
