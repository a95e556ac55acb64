//! Queries across tables.
