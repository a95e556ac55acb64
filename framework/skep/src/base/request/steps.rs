//! The filters, middleware, action and views that a request went through. Only dev notes them.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// An action can render any number of views.
const MOST_STEPS: usize = 100;

type List = Rc<RefCell<Vec<Step>>>;

pub(crate) struct Steps(Option<List>);

#[derive(Clone)]
pub(crate) struct Step {
    pub(crate) kind: &'static str,
    pub(crate) name: String,
    pub(crate) started: Instant,
    /// With the steps inside it. `None` while it runs.
    pub(crate) elapsed: Option<Duration>,
}

/// Ends its step when it is dropped.
pub(crate) struct Running(List, usize);

impl Steps {
    pub(crate) fn new(are_noted: bool) -> Self {
        Self(are_noted.then(List::default))
    }

    #[must_use]
    pub(crate) fn begin(&self, kind: &'static str, name: &str) -> Option<Running> {
        let list = self.0.as_ref().filter(|list| list.borrow().len() < MOST_STEPS)?;
        let mut steps = list.borrow_mut();
        steps.push(Step { kind, name: name.to_owned(), started: Instant::now(), elapsed: None });
        Some(Running(Rc::clone(list), steps.len() - 1))
    }

    pub(crate) fn list(&self) -> Vec<Step> {
        self.0.as_ref().map(|list| list.borrow().clone()).unwrap_or_default()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let step = &mut self.0.borrow_mut()[self.1];
        step.elapsed = Some(step.started.elapsed());
    }
}
