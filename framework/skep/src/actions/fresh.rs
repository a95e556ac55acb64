//! Answers 304 when the client has the page already.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

use actix_web::http::StatusCode;
use actix_web::http::header::{self, HeaderValue};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::digest::{SHA256, digest};
use serde::Serialize;

use crate::base::config::Config;
use crate::base::cookie;
use crate::systems::session::Session;
use crate::{Error, Request, Response, Result};

/// The headers by which one URL has several answers.
const CHOOSING: [&str; 4] = ["accept", "authorization", "hx-request", "turbo-frame"];
const MAX_DEPTH: usize = 16;

/// Marks the error that stands for a 304.
pub(crate) struct NotModified;

/// New with each start, because any new code, view or setting may change a page.
pub(crate) struct Edition([u8; 16]);

impl Edition {
    pub(crate) fn new() -> Self {
        Self(rand::random())
    }
}

impl Request {
    /// Ends the action with 304 if the client has this `version` of the answer already. Otherwise
    /// the answer gets an `ETag`, so that the client can ask next time.
    ///
    /// The version must change whenever the action's own data does. The visitor's language,
    /// cookies and session, and what [`share`](Self::share) was given, count without being named. Call it after
    /// checking who may see the page. It does nothing for methods other than GET and HEAD.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # #[derive(Model, serde::Serialize)]
    /// # struct Post { id: i64, #[model(version)] version: i64 }
    /// async fn show(id: i64, db: Db, req: &Request) -> Result<View> {
    ///     let post = Post::find(&db, id).await?.or_not_found()?;
    ///     req.fresh_when(post.version)?;
    ///     Ok(View::auto().with("post", post))
    /// }
    /// ```
    pub fn fresh_when(&self, version: impl Serialize) -> Result<()> {
        let (site, state) = (self.site(), &self.state);
        // A flash shows once, so its page is not one to keep.
        if !matches!(self.method().as_str(), "GET" | "HEAD")
            || site.flashes().has_any(self, state.flash())
        {
            return Ok(());
        }
        let values = |name| Vec::from_iter(self.headers().get_all(name).map(HeaderValue::as_bytes));
        let mut cookies = Vec::from_iter(cookie::pairs(self.headers()));
        cookies.sort_unstable();
        // Its text has a map's keys in order, which its serialised form has not.
        let shared = state.shared.borrow();
        let shared = Vec::from_iter(shared.iter().map(|(name, value)| (name, value.to_string())));
        let parts = serde_json::to_vec(&(
            (site.system::<Edition>().0, site.config().is_dev().then(|| last_edit(site.config()))),
            (self.path_and_query(), CHOOSING.map(values), cookies, self.language(), shared),
            self.get::<Session>().map(|session| session.values()),
            version,
        ))?;
        let tag =
            format!("\"{}\"", URL_SAFE_NO_PAD.encode(&digest(&SHA256, &parts).as_ref()[..18]));
        let lists = self.headers().get_all(header::IF_NONE_MATCH).filter_map(|it| it.to_str().ok());
        let mut known = lists.flat_map(|list| list.split(',')).map(str::trim);
        let is_known = known.any(|it| it == "*" || it.trim_start_matches("W/") == tag);
        // Weak, because the XSRF token in a page differs each time.
        state.etag.set(Some(format!("W/{tag}").try_into().map_err(Error::internal)?));
        match is_known {
            true => Err(Error::from(StatusCode::NOT_MODIFIED).with_extra(NotModified)),
            false => Ok(()),
        }
    }
}

/// Gives a response the tag that its action asked for, unless the action went on to fail.
pub(crate) fn finish(req: &Request, response: &mut Response) {
    if let Some(tag) = req.state.etag.take()
        && matches!(response.status(), StatusCode::OK | StatusCode::NOT_MODIFIED)
    {
        response.headers_mut().insert(header::ETAG, tag);
        cookie::mark_private(response);
    }
}

/// Dev takes up changed files without a restart.
fn last_edit(config: &Config) -> Option<SystemTime> {
    let folders = [config.views_path.clone(), config.root.join("conf/locales")];
    let folders = folders.iter().chain(config.static_dir.iter().map(|dir| &dir.path));
    folders.filter_map(|folder| newest(folder, 0)).max()
}

fn newest(path: &Path, depth: usize) -> Option<SystemTime> {
    let entries = fs::read_dir(path).into_iter().flatten().flatten().filter(|_| depth < MAX_DEPTH);
    let inside = entries.filter_map(|entry| newest(&entry.path(), depth + 1));
    inside.chain(fs::metadata(path).and_then(|file| file.modified()).ok()).max()
}
