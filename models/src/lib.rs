//! One file per table, and the migrations.
