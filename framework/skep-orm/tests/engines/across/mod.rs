//! Queries across tables.

mod desk;
mod extras;
mod figures;
mod filters;
mod fragments;
mod groups;
mod links;
mod locks;
