//! What one request knows about its session, shared by the layer, the store and the handle.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use serde_json::{Map, Value};

use crate::base::error::{Error, Result};

pub(super) type Values = Map<String, Value>;

tokio::task_local! {
    /// actix-session tells a store nothing about the request, so this is how the store finds it.
    pub(super) static VISIT: Rc<Visit>;
}

pub(super) struct Visit {
    pub(super) session: actix_session::Session,
    max_bytes: usize,
    /// When the session that the request came with began.
    pub(super) created_at: Cell<Option<i64>>,
    /// Its text, to tell a real change from a value that was set again.
    pub(super) loaded: RefCell<String>,
    /// Another request destroyed or renewed it meanwhile.
    pub(super) ended_elsewhere: Cell<bool>,
    pub(super) was_used: Cell<bool>,
    pub(super) cookie: Cell<CookieChange>,
    /// actix-session turns every failure into a bare 500; this is the real one.
    pub(super) failure: Cell<Option<Error>>,
}

/// What the response does to the session cookie.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum CookieChange {
    None,
    Set,
    Clear,
}

impl Visit {
    pub(super) fn new(session: actix_session::Session, max_bytes: usize) -> Self {
        Self {
            session,
            max_bytes,
            created_at: Cell::default(),
            loaded: RefCell::default(),
            ended_elsewhere: Cell::default(),
            was_used: Cell::default(),
            cookie: Cell::new(CookieChange::None),
            failure: Cell::default(),
        }
    }

    pub(super) fn check_size(&self, values: &Values) -> Result<()> {
        let (size, limit) = (serde_json::to_vec(values)?.len(), self.max_bytes);
        if size > limit {
            return Err(Error::internal(format!(
                "the session would hold {size} bytes and this session_provider allows {limit}; \
                 keep large values in the database and their ids in the session"
            )));
        }
        Ok(())
    }
}
