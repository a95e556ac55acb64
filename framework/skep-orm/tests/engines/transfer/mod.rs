//! Copies and backups of a whole database.
