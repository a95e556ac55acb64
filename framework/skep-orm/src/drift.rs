//! Finds where a live database does not fit the models.
