//! tracing-subscriber's `fmt` layer, set to write our two formats to the queue.

use std::fmt;
use std::sync::Arc;

use tracing::Event;
use tracing::span::Record;
use tracing_subscriber::field::RecordFields;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, FormattedFields};
use tracing_subscriber::layer::Context;
use tracing_subscriber::{Layer, Registry};

use super::line::Line;
use super::queue::Queue;
use crate::base::config::LogFormat;

pub(super) fn new(format: LogFormat, queue: Arc<Queue>) -> impl Layer<Registry> {
    let layer = tracing_subscriber::fmt::layer().with_writer(Arc::clone(&queue));
    layer.fmt_fields(Format(format)).event_format(Format(format)).and_then(LastWords(format, queue))
}

/// Takes the events of a thread that is ending: `fmt` would abort the process once its
/// thread-local buffer is gone.
struct LastWords(LogFormat, Arc<Queue>);

impl Layer<Registry> for LastWords {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, Registry>) -> bool {
        // First used together with that buffer, and so dropped together with it.
        thread_local!(static ALIVE: String = const { String::new() });
        let is_alive = ALIVE.try_with(|_| ()).is_ok();
        if !is_alive {
            self.1.push(&line_of(self.0, event).end());
        }
        is_alive
    }
}

fn line_of(format: LogFormat, event: &Event<'_>) -> Line {
    let mut line = Line::begin(format, *event.metadata().level(), event.metadata().target());
    event.record(&mut line);
    line
}

struct Format(LogFormat);

impl FormatEvent<Registry, Self> for Format {
    fn format_event(
        &self,
        context: &FmtContext<'_, Registry, Self>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let mut line = line_of(self.0, event);
        for span in context.event_scope().into_iter().flatten() {
            if let Some(fields) = span.extensions().get::<FormattedFields<Self>>() {
                line.text.push_str(fields);
            }
        }
        writer.write_str(&line.end())
    }
}

impl<'w> FormatFields<'w> for Format {
    fn format_fields<R: RecordFields>(&self, mut writer: Writer<'w>, fields: R) -> fmt::Result {
        let mut line = Line { text: String::new(), format: self.0 };
        fields.record(&mut line);
        writer.write_str(&line.text)
    }

    /// Without the usual space between: each field brings its own separator.
    fn add_fields(&self, span: &'w mut FormattedFields<Self>, new: &Record<'_>) -> fmt::Result {
        self.format_fields(span.as_writer(), new)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use serde_json::{Value, json};
    use tracing::{Dispatch, dispatcher};
    use tracing_subscriber::layer::SubscriberExt;

    use super::*;
    use crate::base::config::{Config, Sources};
    use crate::systems::logging::Access;
    use crate::systems::logging::output::Output;

    const NASTY: &str = "a\nb\r\u{1b}[2J\u{85}\u{2028}\u{202e} \"c\" \\ 世界";

    /// What ends up in the log file when each of `threads` runs `log`.
    fn logged(format: LogFormat, threads: usize, log: impl Fn() + Sync) -> String {
        let root = tempfile::tempdir().unwrap();
        let overrides = vec![("log_console".into(), "off".into())];
        let sources = Sources { root: Some(root.path().into()), overrides, ..Sources::default() };
        let config = Config::load(&sources, &[]).unwrap();
        let queue = Arc::new(Queue::new(Output::console(&config)));
        queue.output().open_files(&config).unwrap();
        queue.start_batching();

        let lines = new(format, Arc::clone(&queue));
        let dispatch = Dispatch::new(tracing_subscriber::registry().with(lines));
        // While only one subscriber exists, tracing asks just the calling thread's whether a call
        // site is wanted, and another test's thread would answer no.
        let _second = Dispatch::new(tracing_subscriber::registry());
        std::thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| dispatcher::with_default(&dispatch, &log));
            }
        });
        queue.stop_batching();

        let files = std::fs::read_dir(root.path().join("logs")).unwrap();
        files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect()
    }

    #[test]
    fn an_access_line_has_the_id_route_status_and_time() {
        let request = Access {
            id: "a1",
            client: Some([10, 0, 0, 7].into()),
            method: "GET",
            path: "/users/1",
            route: "/users/:id:int",
            status: 200,
            elapsed: Duration::from_micros(1250),
        };
        let text = logged(LogFormat::Text, 1, || request.log());
        let (time, rest) = text.split_once(' ').unwrap();
        assert!(chrono::DateTime::parse_from_rfc3339(time).is_ok(), "{time}");
        assert_eq!(
            rest,
            "INFO  access: method=GET path=/users/1 status=200 ms=1.25 \
             route=/users/:id:int client=10.0.0.7 id=a1\n"
        );
    }

    #[test]
    fn an_access_line_keeps_its_form_whatever_the_client_path_and_time() {
        let path = r#""a\nb\r\u001b[2J\u0085\u2028\u202e \"c\" \\ 世界""#;
        let clients = [None, Some("255.0.10.1"), Some("::1")];
        let micros = [0, 7, 40, 900, 1000, 1001, 30_000_120];
        let shown = ["0", "0.007", "0.04", "0.9", "1", "1.001", "30000.12"];
        for ((micros, ms), client) in micros.into_iter().zip(shown).zip(clients.iter().cycle()) {
            let request = Access {
                id: "a1",
                client: client.map(|client| client.parse().unwrap()),
                method: "GET",
                path: NASTY,
                route: "",
                status: 499,
                elapsed: Duration::from_micros(micros),
            };
            let after_time = |format| {
                let log = || tracing::info_span!("outer", unseen = 1).in_scope(|| request.log());
                logged(format, 1, log).split_once('Z').unwrap().1.to_owned()
            };
            let from = client.map(|client| format!(" client={client}")).unwrap_or_default();
            let text = format!(r#"method=GET path={path} status=499 ms={ms} route=""{from} id=a1"#);
            assert_eq!(after_time(LogFormat::Text), format!(" INFO  access: {text}\n"));

            let from = client.map(|client| format!(r#","client":"{client}""#)).unwrap_or_default();
            let head = r#"","level":"INFO","target":"access","method":"GET""#;
            let json =
                format!(r#""path":{path},"status":499,"ms":{ms},"route":""{from},"id":"a1""#);
            assert_eq!(after_time(LogFormat::Json), format!("{head},{json}}}\n"));
        }
    }

    #[test]
    fn span_fields_follow_the_events_own_from_the_inside_out() {
        let text = logged(LogFormat::Text, 1, || {
            let outer = tracing::info_span!("job", job = 7, step = tracing::field::Empty).entered();
            outer.record("step", "two");
            tracing::info_span!("row", row = 3).in_scope(|| tracing::info!(ok = true, "done"));
        });
        assert!(text.ends_with(": done ok=true row=3 job=7 step=two\n"), "{text}");
    }

    #[test]
    fn control_characters_make_no_second_line() {
        let text =
            logged(LogFormat::Text, 1, || tracing::warn!(plain = NASTY, shown = %NASTY, "{NASTY}"));
        let escaped = r#"a\nb\r\u001b[2J\u0085\u2028\u202e"#;
        let quoted = format!(r#""{escaped} \"c\" \\ 世界""#);
        let expected = format!(": {escaped} \"c\" \\ 世界 plain={quoted} shown={quoted}\n");
        assert!(text.ends_with(&expected), "{text}");
    }

    #[test]
    fn json_lines_keep_values_and_their_types() {
        let text = logged(LogFormat::Json, 1, || {
            let span = tracing::info_span!("job", job = 7, step = tracing::field::Empty).entered();
            span.record("step", "two");
            tracing::error!(target: "app", text = NASTY, ok = true, odd = f64::NAN, level = 3, "{NASTY}");
        });
        assert_eq!(text.lines().count(), 1);
        let mut line: Value = serde_json::from_str(&text).unwrap();
        line["time"].take();
        let expected = json!({
            "time": null, "level": "ERROR", "target": "app", "message": NASTY, "text": NASTY,
            "ok": true, "odd": "NaN", "level_": 3, "job": 7, "step": "two",
        });
        assert_eq!(line, expected);
    }

    #[test]
    fn fields_named_like_secrets_are_hidden() {
        let text = logged(LogFormat::Text, 1, || {
            tracing::info!(new_password = "hunter2", api_token = %"hunter2", cookie = 2222, user = "ann");
        });
        let expected = "new_password=******** api_token=******** cookie=******** user=ann\n";
        assert!(text.ends_with(expected), "{text}");
    }

    #[test]
    fn a_thread_local_can_log_when_it_is_dropped() {
        struct Loud(Dispatch);
        impl Drop for Loud {
            fn drop(&mut self) {
                dispatcher::with_default(&self.0, || tracing::info!("last"));
            }
        }
        thread_local!(static LOUD: Loud = Loud(dispatcher::get_default(Dispatch::clone)));

        let text = logged(LogFormat::Text, 1, || {
            let dispatch = dispatcher::get_default(Dispatch::clone);
            let log = || LOUD.with(|_| tracing::info!("first"));
            std::thread::spawn(move || dispatcher::with_default(&dispatch, log)).join().unwrap();
        });
        assert!(text.contains(": first\n") && text.ends_with(": last\n"), "{text}");
    }

    #[test]
    fn no_line_is_lost_or_torn_when_threads_outrun_the_writer() {
        let filler = "x".repeat(2000);
        let text = logged(LogFormat::Text, 4, || (0..500).for_each(|_| tracing::info!(filler)));
        assert_eq!(text.lines().count(), 2000);
        assert!(
            text.lines().all(|line| line.matches("INFO").count() == 1 && line.ends_with(&filler))
        );
    }
}
