//! Interrupts the busy threads with `SIGPROF`, and notes where they are.
//!
//! The `pprof` crate does the same, but its table of 70 MB stays for as long as the process runs.

#![allow(unsafe_code, reason = "signals and interval timers have no safe wrapper")]

use std::collections::HashMap;
use std::ffi::{CStr, c_int, c_void};
use std::ops::Range;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::{io, mem, ptr};

use actix_web::http::StatusCode;
use findshlibs::{IterationControl, Segment, SharedLibrary, TargetSharedLibrary};

use crate::base::lock::lock;
use crate::{Error, Result};

pub(super) const SAMPLES_PER_SECOND: i32 = 99;
const DEEPEST: usize = 256;
/// The inbox holds what 200 busy cores send between two collections.
const INBOX_SIZE: usize = 1024;
const BETWEEN_COLLECTIONS: Duration = Duration::from_millis(50);

/// Samples by thread name and return addresses, the innermost first.
pub(super) type Counts = HashMap<(String, Vec<usize>), u64>;

struct Sample {
    thread: [u8; 16],
    addresses: [usize; DEEPEST],
    depth: usize,
}

/// It has room only while a profile is being recorded.
static INBOX: Mutex<Vec<Sample>> = Mutex::new(Vec::new());
static OWN_CODE: OnceLock<Vec<Range<usize>>> = OnceLock::new();

pub(super) fn record(duration: Duration) -> Result<Counts> {
    static TURN: Mutex<()> = Mutex::new(());
    let Ok(_turn) = TURN.try_lock() else {
        return Err(Error::new(StatusCode::CONFLICT, "Another profile is being recorded."));
    };
    OWN_CODE.get_or_init(own_code);
    // The unwinder sets itself up on first use, which must not happen in the handler.
    backtrace::trace(|_| true);
    install_handler()?;
    set_timer(1_000_000 / SAMPLES_PER_SECOND)?;

    let (start, mut counts) = (Instant::now(), Counts::new());
    let mut spare = Vec::with_capacity(INBOX_SIZE);
    *lock(&INBOX) = Vec::with_capacity(INBOX_SIZE);
    while start.elapsed() < duration {
        std::thread::sleep(BETWEEN_COLLECTIONS);
        mem::swap(&mut *lock(&INBOX), &mut spare);
        for Sample { thread, addresses, depth } in spare.drain(..) {
            let thread = CStr::from_bytes_until_nul(&thread).unwrap_or_default().to_string_lossy();
            *counts.entry((thread.into_owned(), addresses[..depth].to_vec())).or_default() += 1;
        }
    }
    *lock(&INBOX) = Vec::new();
    set_timer(0)?;
    Ok(counts)
}

/// Where the program itself is in memory, without its shared libraries.
fn own_code() -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    TargetSharedLibrary::each(|program| {
        ranges.extend(program.segments().filter(Segment::is_code).map(|segment| {
            let start = segment.actual_virtual_memory_address(program).0;
            start..start + segment.len()
        }));
        IterationControl::Break
    });
    ranges
}

/// The handler stays, because without one a late signal would end the process.
fn install_handler() -> io::Result<()> {
    // SAFETY: zeros are a valid `sigaction`, and the handler has the signature of `SA_SIGINFO`.
    let outcome = unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = on_signal as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
        libc::sigaction(libc::SIGPROF, &raw const action, ptr::null_mut())
    };
    if outcome == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Zero stops it.
fn set_timer(microseconds: i32) -> io::Result<()> {
    let period = libc::timeval { tv_sec: 0, tv_usec: microseconds as libc::suseconds_t };
    let timer = libc::itimerval { it_interval: period, it_value: period };
    // SAFETY: `timer` outlives the call, and the old value is not asked for.
    let outcome = unsafe { libc::setitimer(libc::ITIMER_PROF, &raw const timer, ptr::null_mut()) };
    if outcome == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// May interrupt anything, so it neither allocates nor waits for a lock.
extern "C" fn on_signal(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: with `SA_SIGINFO`, the kernel passes the interrupted thread's context.
    let place = interrupted_at(unsafe { &*context.cast() });
    // Unwinding from inside the C library or the unwinder itself can deadlock.
    if !OWN_CODE.get().is_some_and(|code| code.iter().any(|range| range.contains(&place))) {
        return;
    }
    let errno = errno::errno();
    if let Ok(mut inbox) = INBOX.try_lock()
        && inbox.len() < inbox.capacity()
    {
        inbox.push(take_sample(place));
    }
    errno::set_errno(errno);
}

fn take_sample(place: usize) -> Sample {
    // Names are looked up one byte before an address, as suits a return address.
    let mut sample = Sample { thread: [0; 16], addresses: [place + 1; DEEPEST], depth: 1 };
    let mut is_past_handler = false;
    let note = |frame: &backtrace::Frame| {
        if is_past_handler {
            sample.addresses[sample.depth] = frame.ip().addr();
            sample.depth += 1;
        }
        is_past_handler |= frame.ip().addr() == place;
        sample.depth < DEEPEST
    };
    // SAFETY: Unix's unwinder needs no lock of ours, and the name's buffer has the length given.
    unsafe {
        backtrace::trace_unsynchronized(note);
        let (name, length) = (sample.thread.as_mut_ptr().cast(), sample.thread.len());
        libc::pthread_getname_np(libc::pthread_self(), name, length);
    }
    sample
}

fn interrupted_at(context: &libc::ucontext_t) -> usize {
    let machine = &context.uc_mcontext;
    std::cfg_select! {
        all(target_os = "linux", target_arch = "x86_64") => {
            machine.gregs[libc::REG_RIP as usize] as usize
        }
        all(target_os = "linux", target_arch = "aarch64") => { machine.pc as usize }
        all(target_os = "linux", target_arch = "riscv64") => { machine.__gregs[0] as usize }
        all(target_os = "linux", target_arch = "loongarch64") => { machine.__pc as usize }
        all(target_os = "freebsd", target_arch = "x86_64") => { machine.mc_rip as usize }
        all(target_os = "freebsd", target_arch = "aarch64") => { machine.mc_gpregs.gp_elr as usize }
        all(target_os = "macos", target_arch = "x86_64") => {
            // SAFETY: the kernel's context points to the thread's registers.
            unsafe { (**machine).__ss.__rip as usize }
        }
        all(target_os = "macos", target_arch = "aarch64") => {
            // SAFETY: the kernel's context points to the thread's registers.
            unsafe { (**machine).__ss.__pc as usize }
        }
        // Elsewhere the site still builds, and its profiles are empty.
        _ => {{
            _ = machine;
            0
        }}
    }
}
