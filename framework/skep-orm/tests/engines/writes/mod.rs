//! Hooks, versions, defaults, savepoints and deadlocks.
