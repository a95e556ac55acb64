//! xsrf
