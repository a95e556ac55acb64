//! Lays out a profile as a flame graph, with the callers above the functions that they call.

use std::cmp::Reverse;

use serde::Serialize;

use super::Stack;

const MOST_FRAMES: usize = 4000;
/// In bytes. The names of generic functions can be very long.
const LONGEST_NAME: usize = 200;

#[derive(Serialize)]
pub(super) struct Graph {
    samples: u64,
    rows: usize,
    /// How many of the narrowest frames did not fit.
    left_out: usize,
    frames: Vec<Frame>,
}

#[derive(Serialize)]
struct Frame {
    name: String,
    depth: usize,
    /// How many samples lie to its left.
    start: u64,
    samples: u64,
    /// `runtime` for Rust's and tokio's own functions, which the page draws in grey.
    kind: &'static str,
}

pub(super) fn graph(stacks: &[Stack]) -> Graph {
    let mut paths: Vec<(Vec<&str>, u64)> =
        stacks.iter().map(|stack| (path(stack), stack.samples)).collect();
    paths.sort_unstable();

    // Neighbours share the frames of their common beginning. `open` has those of the last path.
    let mut spans: Vec<(&str, usize, u64, u64)> = Vec::new();
    let (mut open, mut samples) = (Vec::<usize>::new(), 0);
    for (path, count) in paths {
        let shared =
            open.iter().zip(&path).take_while(|(at, name)| spans[**at].0 == **name).count();
        open.truncate(shared);
        for (depth, name) in path.into_iter().enumerate().skip(shared) {
            open.push(spans.len());
            spans.push((name, depth, samples, samples));
        }
        samples += count;
        open.iter().for_each(|&at| spans[at].3 = samples);
    }

    // In this order a caller comes before what it calls, so no frame loses its caller.
    spans.sort_by_key(|&(_, depth, start, end)| (Reverse(end - start), depth));
    let left_out = spans.len().saturating_sub(MOST_FRAMES);
    let frames = spans.into_iter().take(MOST_FRAMES).map(|(name, depth, start, end)| Frame {
        name: name[..name.floor_char_boundary(LONGEST_NAME)].to_owned(),
        depth,
        start,
        samples: end - start,
        kind: if is_runtime(name) { "runtime" } else { "code" },
    });
    let frames: Vec<Frame> = frames.collect();
    let rows = frames.iter().map(|frame| frame.depth + 1).max().unwrap_or(0);
    Graph { samples, rows, left_out, frames }
}

/// The outermost first. Of the runtime's functions only the innermost ones stay, because the others
/// fill screens with the way from one poll to the next.
fn path(stack: &Stack) -> Vec<&str> {
    let names = || stack.functions.iter().map(|name| &**name);
    let innermost = names().take_while(|name| is_runtime(name)).count();
    let callers = names().skip(innermost).filter(|name| !is_runtime(name));
    let called = names().take(innermost).skip(innermost.saturating_sub(3));
    let mut path: Vec<&str> = called.chain(callers).chain(["all"]).collect();
    path.reverse();
    path
}

fn is_runtime(name: &str) -> bool {
    let name = name.trim_start_matches(['<', '&']);
    ["std::", "core::", "alloc::", "tokio::", "futures_util::", "__rust"]
        .iter()
        .any(|prefix| name.starts_with(prefix))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stack(calls: &str, samples: u64) -> Stack {
        let functions = calls.rsplit(' ').map(Into::into).collect();
        Stack { thread: String::new(), functions, samples }
    }

    #[test]
    fn a_function_lies_under_its_caller_and_is_as_wide_as_its_samples() {
        let graph = graph(&[stack("a c", 1), stack("b c", 4), stack("a core::poll b", 2)]);
        let frames = graph.frames.iter().map(|it| (&*it.name, it.depth, it.start, it.samples));
        assert_eq!(
            frames.collect::<Vec<_>>(),
            [
                ("all", 0, 0, 7),
                ("b", 1, 3, 4),
                ("c", 2, 3, 4),
                ("a", 1, 0, 3),
                ("b", 2, 0, 2),
                ("c", 2, 2, 1)
            ]
        );
    }

    #[test]
    fn a_large_profile_loses_its_narrowest_frames() {
        let stacks: Vec<_> = (1..5000).map(|count| stack(&format!("f{count}"), count)).collect();
        let graph = graph(&stacks);
        assert_eq!((graph.frames.len(), graph.left_out), (4000, 1000));
        assert!(graph.frames.iter().all(|frame| frame.samples > 1000));
    }
}
