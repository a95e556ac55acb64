//! A CPU profile on demand: a flame graph for a browser, and a file for `pprof`.

mod flame;
mod pprof;
mod sampler;

use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use actix_web::HttpRequest;
use actix_web::http::{StatusCode, header};
use actix_web::web::Data;
use serde_json::json;
use tokio::sync::oneshot;

use super::Console;
use super::render::{query, wants_json};
use crate::base::respond::accept;
use crate::{Error, Response, Result};

/// mimalloc keeps freed memory for a second, and returns it only when it is next put to work.
const UNTIL_MEMORY_IS_DUE: Duration = Duration::from_millis(1500);

/// A chain of calls, and how often a thread was found in it.
struct Stack {
    thread: String,
    /// The innermost first.
    functions: Vec<Rc<str>>,
    samples: u64,
}

pub(super) async fn page(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let refuse = |message| Error::new(StatusCode::BAD_REQUEST, message);
    let seconds = query(&req, "seconds").map_or(Some(10), |text| text.parse().ok());
    let seconds = seconds.filter(|seconds| (1..=120).contains(seconds));
    let seconds = seconds.ok_or_else(|| refuse("`seconds` is from 1 to 120."))?;
    let duration = Duration::from_secs(seconds);
    let wants_graph = match query(&req, "format").as_deref() {
        None => wants_json(&req) || accept::preferred(&req, &["html"]).is_some(),
        Some("html" | "json") => true,
        Some("pprof") => false,
        Some(_) => return Err(refuse("`format` is html, json or pprof.")),
    };
    if wants_graph {
        let graph = record(duration, flame::graph).await?;
        return console.page(&req, "flame", &json!(graph), &json!({ "seconds": seconds }));
    }
    Ok(Response::Ok()
        .content_type("application/octet-stream")
        .insert_header((header::CONTENT_DISPOSITION, r#"attachment; filename="cpu.pb.gz""#))
        .body(record(duration, move |stacks| pprof::file(stacks, duration)).await??))
}

/// Has a thread of its own, because a thread's end makes the allocator return what is due.
async fn record<T: Send + 'static>(
    duration: Duration,
    present: impl FnOnce(&[Stack]) -> T + Send + 'static,
) -> Result<T> {
    let (answer, answered) = oneshot::channel();
    std::thread::Builder::new().name("profiler".into()).spawn(move || {
        _ = answer.send(sampler::record(duration).map(|counts| present(&name_functions(counts))));
        std::thread::sleep(UNTIL_MEMORY_IS_DUE);
    })?;
    answered.await.map_err(Error::internal)?
}

fn name_functions(counts: sampler::Counts) -> Vec<Stack> {
    let mut known: HashMap<usize, Vec<Rc<str>>> = HashMap::new();
    let stacks = counts.into_iter().map(|((thread, addresses), samples)| {
        let mut functions = Vec::new();
        for address in addresses {
            functions.extend_from_slice(known.entry(address).or_insert_with(|| names_at(address)));
        }
        Stack { thread, functions, samples }
    });
    let stacks = stacks.collect();
    // The tables that gave the functions their names can take more memory than the whole site.
    backtrace::clear_symbol_cache();
    stacks
}

/// There are several where functions were inlined.
fn names_at(address: usize) -> Vec<Rc<str>> {
    let mut names = Vec::new();
    backtrace::resolve(std::ptr::without_provenance_mut(address), |symbol| {
        names.extend(symbol.name().map(|name| Rc::from(format!("{name:#}"))));
    });
    names
}
