//! Models that are printed from tables.
