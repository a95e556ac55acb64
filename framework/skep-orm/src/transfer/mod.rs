//! Copies a whole database: to another engine, or to a backup file.
