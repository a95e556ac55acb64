//! What the router and the statistics share.

use serde::Serialize;

/// A route as `routes` and the admin port show it.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct RouteRow {
    pub(crate) method: String,
    pub(crate) pattern: String,
    pub(crate) name: String,
    pub(crate) action: String,
}
