//! Sessions: actix-session's middleware over Skep's providers, with expiry and garbage collection.

#[cfg(any(test, feature = "testing"))]
mod contract;
mod handle;
mod layer;
mod lifetime;
mod manager;
mod provider;
mod providers;
mod store;
mod visit;

#[cfg(any(test, feature = "testing"))]
pub use contract::check_provider;
pub use handle::Session;
pub(crate) use manager::Sessions;
pub use provider::{Provider, ProviderArgs, Record};
pub(crate) use provider::{ProviderFactory, new_provider_factory};
pub(crate) use providers::{check_store, folder, uses_memcached};
