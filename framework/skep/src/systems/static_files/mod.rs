//! Static files: from the disk or the binary, through a bounded memory cache.

mod asset;
mod folders;
pub(crate) mod gzip;
mod respond;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use actix_web::http::Method;
use actix_web::{HttpRequest, HttpResponse, web};
use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::BoxError;
use crate::Site;
use crate::base::config::Config;
use crate::base::embedded::Embedded;
use asset::Asset;
use folders::{Folders, Source};

const CACHE_BYTES: u64 = 16 << 20;
const ESCAPED_IN_URL: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(crate) struct StaticFiles {
    folders: Folders,
    /// By decoded URL path, so that other spellings of a path share its entry.
    cache: Cache<String, Arc<Asset>>,
    /// How long a cached file is served without a look at the disk.
    trusted_for: Duration,
    gzip: bool,
    base_path: String,
}

enum Lookup {
    Cached(Arc<Asset>),
    Unread(Source),
}

impl StaticFiles {
    pub(crate) fn new(config: &Config, embedded: Embedded) -> Result<Self, BoxError> {
        let cache = Cache::builder()
            .max_capacity(CACHE_BYTES)
            .eviction_policy(EvictionPolicy::lru())
            .weigher(|path: &String, asset: &Arc<Asset>| {
                u32::try_from(path.len() + asset.memory()).unwrap_or(u32::MAX)
            })
            .build();
        Ok(Self {
            folders: Folders::new(config, embedded)?,
            cache,
            trusted_for: if config.is_dev() { Duration::ZERO } else { Duration::from_secs(1) },
            gzip: config.enable_gzip,
            base_path: config.base_path().to_owned(),
        })
    }

    /// Whether `path` could name a static file.
    pub(crate) fn claims(&self, path: &str) -> bool {
        self.folders.claims(path)
    }

    /// Answers with the file at the percent-encoded `path`, if there is one that may be served.
    pub(crate) async fn serve(&self, req: &HttpRequest, path: &str) -> Option<HttpResponse> {
        let has_encoded_slash =
            path.as_bytes().windows(3).any(|code| code.eq_ignore_ascii_case(b"%2f"));
        if has_encoded_slash || !matches!(*req.method(), Method::GET | Method::HEAD) {
            return None;
        }
        let path = percent_decode_str(path).decode_utf8().ok()?;
        let response = self.respond(req, &path).await.transpose()?;
        response
            .inspect_err(|error| tracing::warn!(%path, %error, "cannot read a static file"))
            .ok()
    }

    async fn respond(&self, req: &HttpRequest, path: &str) -> io::Result<Option<HttpResponse>> {
        let asset = match self.look_up(path) {
            None => return Ok(None),
            Some(Lookup::Cached(asset)) => asset,
            Some(Lookup::Unread(source)) => {
                let (name, gzip) = (path.to_owned(), self.gzip);
                let read = web::block(move || Asset::read(&name, source, gzip)).await;
                self.keep(path, read.map_err(io::Error::other)??)
            }
        };
        respond::with(&asset, req).map(Some)
    }

    /// The URL of `css/app.css` in the main folder, or of any `/prefix/file`, with its hash.
    pub(crate) fn url(&self, file: &str) -> Result<String, BoxError> {
        let path = self.folders.url_path(file);
        let asset = match self.look_up(&path) {
            None => {
                return Err(format!(
                    "there is no static file {path}; check its name and static_dir"
                )
                .into());
            }
            Some(Lookup::Cached(asset)) => asset,
            Some(Lookup::Unread(source)) => {
                let read = Asset::read(&path, source, self.gzip);
                self.keep(&path, read.map_err(|error| format!("cannot read {path}: {error}"))?)
            }
        };
        Ok(format!(
            "{}{}?v={}",
            self.base_path,
            utf8_percent_encode(&path, ESCAPED_IN_URL),
            asset.hash
        ))
    }

    fn look_up(&self, path: &str) -> Option<Lookup> {
        let cached = match self.cache.get(path) {
            Some(asset) if asset.checked_within(self.trusted_for) => {
                return Some(Lookup::Cached(asset));
            }
            cached => cached,
        };
        match (self.folders.find(path), cached) {
            (Some(source), Some(asset)) if asset.confirm(&source) => Some(Lookup::Cached(asset)),
            (Some(source), _) => Some(Lookup::Unread(source)),
            (None, Some(_)) => {
                self.cache.invalidate(path);
                None
            }
            (None, None) => None,
        }
    }

    fn keep(&self, path: &str, asset: Asset) -> Arc<Asset> {
        let asset = Arc::new(asset);
        self.cache.insert(path.to_owned(), Arc::clone(&asset));
        asset
    }
}

impl Site {
    pub(crate) fn static_files(&self) -> &StaticFiles {
        self.system()
    }
}
