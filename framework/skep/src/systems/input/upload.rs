//! An uploaded file, as a field of an input struct.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use actix_web::http::StatusCode;
use futures_util::StreamExt;
use serde::de::{self, Deserialize, Deserializer, Visitor};
use tempfile::{NamedTempFile, TempPath};
use tokio::io::AsyncWriteExt;

use crate::{Error, Result};

/// The name by which the field reader knows that an upload is wanted.
pub(super) const MARKER: &str = "$skep::Upload";

pub(crate) const TEMPORARY_FOLDER: &str = "data/tmp";

tokio::task_local! {
    /// serde can pass only plain data, so a field holds an index into this list.
    static OFFERED: Vec<Upload>;
}

pub(super) fn offering<T>(uploads: &[Upload], bind: impl FnOnce() -> T) -> T {
    OFFERED.sync_scope(uploads.to_vec(), bind)
}

/// A file from a multipart form. It waits in a temporary file, which goes when this is dropped.
///
/// A missing file makes the input invalid, unless the field is an `Option<Upload>`. A request
/// that is larger than `max_upload_size`, or than its route's `body_limit`, answers 413.
///
/// ```
/// # use skep::prelude::*;
/// #[derive(serde::Deserialize, validator::Validate)]
/// struct PhotoForm {
///     photo: Upload,
/// }
///
/// async fn upload(form: Valid<PhotoForm>) -> String {
///     format!("{} has {} bytes.", form.photo.file_name(), form.photo.size())
/// }
/// # fn routes(r: &mut Router) { r.post("/", upload).without_xsrf(); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # let post = client.request(Method::POST, "/").multipart(&[], &[("photo", "a.png", b"abc")]);
/// # post.send().await.assert_contains("a.png has 3 bytes.");
/// # });
/// ```
#[derive(Debug, Clone)]
pub struct Upload {
    file: Option<Arc<TempPath>>,
    file_name: String,
    content_type: String,
    size: u64,
}

impl Upload {
    /// The name that the client gave, without folders. Show it, but do not store files under it.
    pub fn file_name(&self) -> &str {
        &self.file_name
    }

    /// The type that the client claimed.
    pub fn content_type(&self) -> &str {
        &self.content_type
    }

    /// The size in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The temporary file.
    pub fn path(&self) -> &Path {
        self.file.as_deref().map_or(Path::new(""), |file| file)
    }

    /// Copies the file to where it will stay, and makes the folder if it is missing.
    ///
    /// The file appears whole or not at all, with the usual permissions of a new file. An error
    /// names the path.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// async fn keep(photo: &Upload, site: &Site, user_id: i64) -> Result<()> {
    ///     photo.save(site.config().root.join(format!("data/photos/{user_id}"))).await?;
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It fails if the folder cannot be made or the file cannot be written. An existing file is
    /// replaced, which is not an error.
    pub async fn save(&self, to: impl AsRef<Path>) -> io::Result<()> {
        let (upload, to) = (self.clone(), to.as_ref().to_owned());
        let copy = move || {
            copy(upload.path(), &to).map_err(|error| {
                io::Error::new(
                    error.kind(),
                    format!("cannot save the upload as {}: {error}", to.display()),
                )
            })
        };
        tokio::task::spawn_blocking(copy).await?
    }

    pub(super) async fn receive(part: &mut actix_multipart::Field, root: &Path) -> Result<Self> {
        let claimed =
            part.content_disposition().and_then(|part| part.get_filename()).unwrap_or_default();
        let base_name =
            claimed.rsplit(['/', '\\']).next().unwrap_or_default().replace(char::is_control, "");
        let file_name =
            if base_name.trim_matches('.').is_empty() { "file".to_owned() } else { base_name };
        let content_type = part
            .content_type()
            .map_or("application/octet-stream", |kind| kind.essence_str())
            .to_owned();
        let (file, path) = temporary_file(root)?.into_parts();
        let (mut file, mut size) = (tokio::fs::File::from_std(file), 0);
        while let Some(chunk) = part.next().await {
            let chunk =
                chunk.map_err(|error| Error::new(StatusCode::BAD_REQUEST, error.to_string()))?;
            size += chunk.len() as u64;
            file.write_all(&chunk).await?;
        }
        file.flush().await?;
        Ok(Self { file: Some(Arc::new(path)), file_name, content_type, size })
    }
}

/// In the system's temporary folder, or where that is read-only, as in a container, in `data/tmp`.
fn temporary_file(root: &Path) -> io::Result<NamedTempFile> {
    let own = root.join(TEMPORARY_FOLDER);
    let in_own = |_| std::fs::create_dir_all(&own).and_then(|()| NamedTempFile::new_in(&own));
    NamedTempFile::new().or_else(in_own).map_err(|error| {
        let (system, own) = (std::env::temp_dir(), own.display());
        io::Error::other(format!(
            "uploads need a writable folder, and neither {} nor {own} is one: {error}; name one in TMPDIR",
            system.display()
        ))
    })
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    let to = std::path::absolute(to)?;
    let folder = to.parent().unwrap_or(&to);
    std::fs::create_dir_all(folder)?;
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut draft = tempfile::Builder::new().make_in(folder, create)?;
    io::copy(&mut std::fs::File::open(from)?, draft.as_file_mut())?;
    draft.as_file().sync_all()?;
    Ok(draft.persist(&to).map(drop)?)
}

/// The validator copies a field into its failure; of an upload it gets the name.
impl serde::Serialize for Upload {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.file_name)
    }
}

impl<'de> Deserialize<'de> for Upload {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(MARKER, ByIndex)
    }
}

struct ByIndex;

impl Visitor<'_> for ByIndex {
    type Value = Upload;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a file in a multipart form")
    }

    fn visit_u64<E: de::Error>(self, index: u64) -> Result<Upload, E> {
        let found = OFFERED.try_with(|uploads| uploads.get(usize::try_from(index).ok()?).cloned());
        found.ok().flatten().ok_or_else(|| E::custom("choose a file"))
    }

    /// The stand-in for a missing file. The input is invalid by then, so no action sees it.
    fn visit_unit<E: de::Error>(self) -> Result<Upload, E> {
        Ok(Upload { file: None, file_name: String::new(), content_type: String::new(), size: 0 })
    }
}
