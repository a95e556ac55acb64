//! The app's own commands, with their type erased.

use clap::{ArgMatches, Command, Subcommand};
use futures_util::future::LocalBoxFuture;

use crate::{BoxError, Site};

type Run =
    Box<dyn FnOnce(&ArgMatches, Site) -> LocalBoxFuture<'static, Result<(), BoxError>> + Send>;

pub(crate) struct OwnCommands {
    pub(crate) augment: fn(Command) -> Command,
    pub(crate) has: fn(&str) -> bool,
    pub(crate) run: Run,
}

impl OwnCommands {
    pub(crate) fn new<C, F>(run: F) -> Self
    where
        C: Subcommand + 'static,
        F: AsyncFnOnce(C, Site) -> Result<(), BoxError> + Send + 'static,
    {
        let run: Run = Box::new(move |matches, site| {
            let command = C::from_arg_matches(matches);
            Box::pin(async move { run(command?, site).await })
        });
        Self { augment: C::augment_subcommands, has: C::has_subcommand, run }
    }
}
