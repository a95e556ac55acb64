//! One static file with everything that its responses need worked out in advance.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};
use std::{fs, io};

use actix_web::http::header::{HeaderValue, HttpDate};
use actix_web::web::Bytes;
use flate2::Compression;
use ring::digest::{SHA256, digest};

use super::folders::Source;
use super::gzip;

/// Larger files stream from the disk.
const MAX_IN_MEMORY: u64 = 2 << 20;
/// Some file systems cannot tell two writes apart that are closer than this.
const CLOCK_GRAIN: Duration = Duration::from_secs(2);
/// 9999-12-31; an HTTP date cannot be later.
const LAST_DATE: Duration = Duration::from_secs(253_402_214_400);

pub(super) struct Asset {
    pub(super) content: Content,
    pub(super) content_type: HeaderValue,
    pub(super) hash: String,
    /// `None` for a file so fresh that it could change again without its times showing it.
    source: Option<Source>,
    read_at: Instant,
    /// Milliseconds from `read_at` to the last look at the disk.
    checked_after: AtomicU64,
}

pub(super) enum Content {
    Memory { plain: Form, gzipped: Option<Form>, modified: Option<HeaderValue> },
    Large(PathBuf),
}

/// The plain or the compressed bytes. Each form has an ETag of its own, as ranges require.
pub(super) struct Form {
    pub(super) bytes: Bytes,
    pub(super) etag: HeaderValue,
}

impl Asset {
    /// Reads the file at `source`. Its URL path `name` decides the type.
    pub(super) fn read(name: &str, source: Source, gzip: bool) -> io::Result<Self> {
        let content_type = content_type(name);
        let compress = gzip && gzip::is_compressible(&content_type);
        let mut is_fresh = false;
        let (content, hash) = match &source {
            Source::Embedded(file) => in_memory(Bytes::from_static(file.0), None, compress)?,
            Source::Disk { path, length, modified, .. } if *length <= MAX_IN_MEMORY => {
                let age =
                    modified.map(|time| time.elapsed().unwrap_or_else(|ahead| ahead.duration()));
                is_fresh = age.is_none_or(|age| age < CLOCK_GRAIN);
                in_memory(fs::read(path)?.into(), *modified, compress)?
            }
            // Reading a film to hash it would stall the page that links to it.
            Source::Disk { path, length, modified, .. } => {
                (Content::Large(path.clone()), hash(format!("{length} {modified:?}").as_bytes()))
            }
        };
        Ok(Self {
            content,
            content_type: header(content_type)?,
            hash,
            source: (!is_fresh).then_some(source),
            read_at: Instant::now(),
            checked_after: AtomicU64::new(0),
        })
    }

    pub(super) fn checked_within(&self, time: Duration) -> bool {
        let checked_after = Duration::from_millis(self.checked_after.load(Ordering::Relaxed));
        self.read_at.elapsed().saturating_sub(checked_after) < time
    }

    /// Whether this is still what `source` holds. If so, it counts as checked now.
    pub(super) fn confirm(&self, source: &Source) -> bool {
        let is_current = self.source.as_ref() == Some(source);
        if is_current {
            self.checked_after.store(self.read_at.elapsed().as_millis() as u64, Ordering::Relaxed);
        }
        is_current
    }

    /// Roughly the bytes that this takes on the heap.
    pub(super) fn memory(&self) -> usize {
        const BOOKKEEPING: usize = 1024;
        let Content::Memory { plain, gzipped, .. } = &self.content else { return BOOKKEEPING };
        let in_binary = matches!(self.source, Some(Source::Embedded(_)));
        let plain = if in_binary { 0 } else { plain.bytes.len() };
        BOOKKEEPING + plain + gzipped.as_ref().map_or(0, |form| form.bytes.len())
    }
}

fn in_memory(
    bytes: Bytes,
    modified: Option<SystemTime>,
    compress: bool,
) -> io::Result<(Content, String)> {
    let hash = hash(&bytes);
    let gzipped = match compress.then(|| gzip::compress(&bytes, Compression::default())).flatten() {
        Some(bytes) => Some(Form { bytes, etag: header(format!("\"{hash}-gzip\""))? }),
        None => None,
    };
    let plain = Form { bytes, etag: header(format!("\"{hash}\""))? };
    let modified =
        modified.filter(|time| time.duration_since(UNIX_EPOCH).is_ok_and(|at| at < LAST_DATE));
    let modified = modified.map(|time| header(HttpDate::from(time).to_string())).transpose()?;
    Ok((Content::Memory { plain, gzipped, modified }, hash))
}

fn hash(bytes: &[u8]) -> String {
    hex::encode(&digest(&SHA256, bytes).as_ref()[..8])
}

fn header(text: String) -> io::Result<HeaderValue> {
    HeaderValue::try_from(text).map_err(io::Error::other)
}

fn content_type(name: &str) -> String {
    // mime_guess has outdated types for these.
    let guess = mime_guess::from_path(name).first_raw().unwrap_or("application/octet-stream");
    let mime = match guess {
        "application/javascript" => "text/javascript",
        "application/font-woff" => "font/woff",
        "text/xml" => "application/xml",
        _ if name.ends_with(".map") => "application/json",
        _ => guess,
    };
    if mime.starts_with("text/") { format!("{mime}; charset=utf-8") } else { mime.to_owned() }
}
