//! Tests that boot the real app.
