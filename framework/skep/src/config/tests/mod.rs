//! Tests of loading, from a file's bytes to the settings.
