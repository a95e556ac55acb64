//! Decides which events are logged.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;

/// The most that a library says unless the level names it. This also keeps their traces of
/// headers out of a log that was only turned up to see more of the app.
const LIBRARIES: [(&str, LevelFilter); 8] = [
    ("actix", LevelFilter::WARN),
    // The pipeline logs a failed session store itself, with the request's id.
    ("actix_session", LevelFilter::OFF),
    ("h2", LevelFilter::WARN),
    ("mio", LevelFilter::WARN),
    ("redis", LevelFilter::WARN),
    ("rustls", LevelFilter::WARN),
    ("sqlx", LevelFilter::WARN),
    ("tokio", LevelFilter::WARN),
];

/// The filter for a `log_level` that the settings have already checked.
pub(super) fn targets(log_level: &str) -> Targets {
    let asked: Targets = log_level.parse().unwrap_or_default();
    let default = asked.default_level().unwrap_or(LevelFilter::WARN);
    let libraries: Vec<_> = LIBRARIES
        .into_iter()
        .filter(|(library, _)| !asked.iter().any(|(target, _)| library.starts_with(target)))
        .map(|(library, most)| (library, most.min(default)))
        .collect();
    asked.with_default(default).with_targets(libraries)
}

#[cfg(test)]
mod tests {
    use tracing::Level;

    use super::*;

    #[test]
    fn libraries_stay_quiet_however_high_the_level() {
        let filter = targets("trace");
        assert!(filter.would_enable("controllers::users", &Level::TRACE));
        assert!(filter.would_enable("sqlx::pool", &Level::WARN));
        assert!(!filter.would_enable("actix_server::builder", &Level::INFO));
        assert!(!filter.would_enable("actix_session::middleware", &Level::ERROR));
        assert!(!targets("error").would_enable("sqlx::pool", &Level::WARN));
    }

    #[test]
    fn a_library_that_is_named_is_heard() {
        let filter = targets("info,actix=debug,sqlx::query=debug");
        assert!(filter.would_enable("actix_session::middleware", &Level::DEBUG));
        assert!(filter.would_enable("sqlx::query", &Level::DEBUG));
        assert!(!filter.would_enable("sqlx::pool", &Level::DEBUG));
    }

    #[test]
    fn naming_only_a_target_keeps_everyone_elses_warnings() {
        let filter = targets("skep_orm=debug");
        assert!(filter.would_enable("skep", &Level::WARN));
        assert!(!filter.would_enable("access", &Level::INFO));
    }
}
