//! Migrations that are written from models.
