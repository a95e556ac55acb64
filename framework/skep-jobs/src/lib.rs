//! Background jobs in the app's own database.
