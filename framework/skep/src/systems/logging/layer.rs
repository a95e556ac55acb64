//! The tracing layer that turns each event, with its spans' fields, into a queued line.

use std::cell::Cell;
use std::sync::Arc;

use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use super::line::{self, Fields};
use super::queue::Queue;
use crate::base::config::LogFormat;

#[derive(Clone)]
pub(super) struct Lines {
    pub(super) format: LogFormat,
    pub(super) queue: Arc<Queue>,
}

impl Lines {
    pub(super) fn write(&self, level: Level, target: &str, add: impl FnOnce(&mut Fields<'_>)) {
        thread_local!(static BUFFER: Cell<String> = const { Cell::new(String::new()) });
        // Taken, not borrowed: a field's `Display` may log too, and so may a thread that is ending.
        let mut line = BUFFER.try_with(Cell::take).unwrap_or_default();
        line.clear();

        line::begin(&mut line, self.format, level, target);
        add(&mut Fields { line: &mut line, format: self.format });
        line::end(&mut line, self.format);

        self.queue.push(&line);
        let _ = BUFFER.try_with(|buffer| buffer.set(line));
    }
}

/// A span's fields, ready to be added to a line.
struct SpanFields(String);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Lines {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut line = String::new();
        attributes.record(&mut Fields { line: &mut line, format: self.format });
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(SpanFields(line));
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        let mut line = String::new();
        values.record(&mut Fields { line: &mut line, format: self.format });
        if let Some(span) = context.span(id)
            && let Some(SpanFields(fields)) = span.extensions_mut().get_mut()
        {
            fields.push_str(&line);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        self.write(*event.metadata().level(), event.metadata().target(), |fields| {
            event.record(fields);
            for span in context.event_scope(event).into_iter().flatten() {
                if let Some(SpanFields(own)) = span.extensions().get() {
                    fields.line.push_str(own);
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use serde_json::{Value, json};
    use tracing_subscriber::layer::SubscriberExt;

    use super::*;
    use crate::base::config::{Config, Sources};
    use crate::systems::logging::Access;
    use crate::systems::logging::output::Output;

    const NASTY: &str = "a\nb\r\u{1b}[2J\u{85}\u{2028}\u{202e} \"c\" \\ 世界";

    /// What ends up in the log file when each of `threads` runs `log`.
    fn logged(format: LogFormat, threads: usize, log: impl Fn(&Lines) + Sync) -> String {
        let root = tempfile::tempdir().unwrap();
        let overrides = vec![("log_console".into(), "off".into())];
        let sources = Sources { root: Some(root.path().into()), overrides, ..Sources::default() };
        let config = Config::load(&sources, &[]).unwrap();
        let queue = Arc::new(Queue::new(Output::console(&config)));
        queue.output().open_files(&config).unwrap();
        queue.start_batching();

        let lines = Lines { format, queue: Arc::clone(&queue) };
        let dispatch = tracing::Dispatch::new(tracing_subscriber::registry().with(lines.clone()));
        // While only one subscriber exists, tracing asks just the calling thread's whether a call
        // site is wanted, and another test's thread would answer no.
        let _second = tracing::Dispatch::new(tracing_subscriber::registry());
        std::thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| tracing::dispatcher::with_default(&dispatch, || log(&lines)));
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
        let text = logged(LogFormat::Text, 1, |lines| request.write(lines));
        let (time, rest) = text.split_once(' ').unwrap();
        assert!(chrono::DateTime::parse_from_rfc3339(time).is_ok(), "{time}");
        assert_eq!(
            rest,
            "INFO  access: method=GET path=/users/1 status=200 ms=1.25 \
             route=/users/:id:int client=10.0.0.7 id=a1\n"
        );
    }

    #[test]
    fn an_access_line_is_the_same_as_through_tracing() {
        let clients =
            [None, Some([255, 0, 10, 1].into()), Some(std::net::Ipv6Addr::LOCALHOST.into())];
        for format in [LogFormat::Text, LogFormat::Json] {
            for (number, micros) in [0, 7, 40, 900, 1000, 1001, 30_000_120].into_iter().enumerate()
            {
                let (client, elapsed) = (clients[number % 3], Duration::from_micros(micros));
                let request = Access {
                    id: "a1",
                    client,
                    method: "GET",
                    path: NASTY,
                    route: "",
                    status: 499,
                    elapsed,
                };
                let text = logged(format, 1, |lines| _ = (request.write(lines), request.trace()));
                let lines: Vec<_> =
                    text.lines().map(|line| line.split_once('Z').unwrap().1).collect();
                assert_eq!(lines, [lines[1]; 2]);
            }
        }
    }

    #[test]
    fn control_characters_make_no_second_line() {
        let text = logged(
            LogFormat::Text,
            1,
            |_| tracing::warn!(plain = NASTY, shown = %NASTY, "{NASTY}"),
        );
        let escaped = r#"a\nb\r\u001b[2J\u0085\u2028\u202e"#;
        let quoted = format!(r#""{escaped} \"c\" \\ 世界""#);
        let expected = format!(": {escaped} \"c\" \\ 世界 plain={quoted} shown={quoted}\n");
        assert!(text.ends_with(&expected), "{text}");
    }

    #[test]
    fn json_lines_keep_values_and_their_types() {
        let text = logged(LogFormat::Json, 1, |_| {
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
        let text = logged(LogFormat::Text, 1, |_| {
            tracing::info!(new_password = "hunter2", api_token = %"hunter2", cookie = 2222, user = "ann");
        });
        let expected = "new_password=******** api_token=******** cookie=******** user=ann\n";
        assert!(text.ends_with(expected), "{text}");
    }

    #[test]
    fn no_line_is_lost_or_torn_when_threads_outrun_the_writer() {
        let filler = "x".repeat(2000);
        let text = logged(LogFormat::Text, 4, |_| (0..500).for_each(|_| tracing::info!(filler)));
        assert_eq!(text.lines().count(), 2000);
        assert!(
            text.lines().all(|line| line.matches("INFO").count() == 1 && line.ends_with(&filler))
        );
    }
}
