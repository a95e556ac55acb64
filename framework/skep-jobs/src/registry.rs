//! The types of job that this build knows, and their queues.

use std::any::{TypeId, type_name};
use std::collections::BTreeMap;
use std::time::Duration;

use futures_util::future::BoxFuture;
use skep::{BoxError, Site};

use crate::Job;
use crate::failure::without_values;

/// A job that has been read from its payload.
pub(crate) type Runnable = Box<dyn FnOnce(Site) -> BoxFuture<'static, Result<(), BoxError>> + Send>;

/// A [`Job`] without its type.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kind {
    pub(crate) name: &'static str,
    pub(crate) queue: &'static str,
    pub(crate) attempts: i64,
    pub(crate) timeout: Duration,
    pub(crate) decode: fn(&str) -> Result<Runnable, String>,
    rust_type: (TypeId, &'static str),
}

impl Kind {
    pub(crate) fn of<J: Job>() -> Self {
        Self {
            name: J::NAME,
            queue: J::QUEUE,
            attempts: J::ATTEMPTS.into(),
            timeout: J::TIMEOUT,
            decode: decode::<J>,
            rust_type: (TypeId::of::<J>(), type_name::<J>()),
        }
    }
}

fn decode<J: Job>(payload: &str) -> Result<Runnable, String> {
    let cause = match std::panic::catch_unwind(|| serde_json::from_str::<J>(payload)) {
        Ok(Ok(job)) => return Ok(Box::new(|site| Box::pin(job.run(site)))),
        Ok(Err(error)) => without_values(&error),
        Err(_) => "reading it panicked".into(),
    };
    Err(format!("its payload cannot be read: {cause}"))
}

/// What the app and its parts have registered. It is a service of the site.
#[derive(Debug, Default, Clone)]
pub(crate) struct Registry {
    pub(crate) kinds: Vec<Kind>,
    /// The concurrency that the code asks for.
    pub(crate) limits: BTreeMap<&'static str, usize>,
    pub(crate) has_part: bool,
}

impl Registry {
    pub(crate) fn add(&mut self, kind: Kind) {
        if !self.kinds.iter().any(|known| known.rust_type == kind.rust_type) {
            self.kinds.push(kind);
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        other.kinds.into_iter().for_each(|kind| self.add(kind));
        for (queue, limit) in other.limits {
            if other.has_part || !self.limits.contains_key(queue) {
                self.limits.insert(queue, limit);
            }
        }
        self.has_part |= other.has_part;
    }

    pub(crate) fn find(&self, name: &str) -> Option<&Kind> {
        self.kinds.iter().find(|kind| kind.name == name)
    }

    /// The first mistake in the app's code.
    pub(crate) fn verify(&self) -> Result<(), String> {
        if !self.has_part {
            let names: Vec<&str> = self.kinds.iter().map(|kind| kind.name).collect();
            return Err(format!(
                "nothing would run these jobs: {}. Add `.part(skep_jobs::Jobs::new())` to the app",
                names.join(", ")
            ));
        }
        for (at, kind) in self.kinds.iter().enumerate() {
            let (name, rust_type) = (kind.name, kind.rust_type.1);
            check_names(name, kind.queue).map_err(|cause| format!("{rust_type}: {cause}"))?;
            if kind.attempts == 0 || kind.timeout.is_zero() {
                return Err(format!("{rust_type}: ATTEMPTS and TIMEOUT must be more than 0"));
            }
            if let Some(other) = self.kinds[..at].iter().find(|other| other.name == name) {
                let other = other.rust_type.1;
                return Err(format!("{other} and {rust_type} have the same NAME, `{name}`"));
            }
        }
        Ok(())
    }
}

pub(crate) fn check_names(name: &str, queue: &str) -> Result<(), String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.:".contains(&byte);
    for (constant, text) in [("NAME", name), ("QUEUE", queue)] {
        if !(1..=100).contains(&text.len()) || !text.bytes().all(is_plain) {
            return Err(format!(
                "its {constant} {text:?} needs 1 to 100 letters, digits or `_-.:`"
            ));
        }
    }
    Ok(())
}
