//! The job queue on every engine.
