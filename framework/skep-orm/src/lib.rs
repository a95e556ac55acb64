//! Models, queries and migrations on SQLite, PostgreSQL and MySQL.
