//! The mails that the app sends. Their views are in `views/mails/`.

pub mod account;
