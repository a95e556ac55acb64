//! Validator rules for the size and the type of uploads.

use skep::Upload;
use validator::ValidationError;

use crate::sniff;

/// 1024 bytes.
pub const KB: u64 = 1024;
/// 1024 kilobytes, as in `max_upload_size`.
pub const MB: u64 = 1024 * KB;

/// A rule for an `Upload` or an `Option<Upload>`; see [`limit`]. A list takes a `Rule<[Upload]>`.
pub type Rule<T = Upload> = fn(&T) -> Result<(), ValidationError>;

/// Refuses an upload of more than `size` bytes, or whose content has none of these types.
///
/// An empty list allows any type. `image/*` allows every image but SVG, which has to be named.
///
/// ```
/// use skep_files::{MB, Rule, limit};
///
/// const SCAN: Rule = |file| limit(file, 10 * MB, &["image/*", "application/pdf"]);
///
/// #[derive(serde::Deserialize, validator::Validate)]
/// struct ClaimForm {
///     #[validate(custom(function = "SCAN"))]
///     receipt: Option<skep::Upload>,
/// }
/// ```
///
/// # Errors
///
/// The error has the message for the field, and the code `file_size` or `file_type`.
pub fn limit(
    uploads: &(impl Uploads + ?Sized),
    size: u64,
    types: &[&str],
) -> Result<(), ValidationError> {
    let refuse = |code, text: String| Err(ValidationError::new(code).with_message(text.into()));
    // A required file that is missing has no path, and has its message already.
    for upload in uploads.all().iter().filter(|upload| !upload.path().as_os_str().is_empty()) {
        if upload.size() > size {
            return refuse("file_size", format!("Choose a file of at most {}.", in_words(size)));
        }
        if types.is_empty() {
            continue;
        }
        let Ok(kind) = sniff::file(upload.path(), upload.file_name()) else {
            return refuse("file_type", "The file could not be read. Send it again.".into());
        };
        if !types.iter().any(|pattern| allows(pattern, kind)) {
            let names = Vec::from_iter(types.iter().map(|pattern| label(pattern))).join(" or ");
            return refuse("file_type", format!("Choose a file of the type {names}."));
        }
    }
    Ok(())
}

/// Refuses an upload of more than this many megabytes, and allows any type.
///
/// ```
/// #[derive(serde::Deserialize, validator::Validate)]
/// struct TicketForm {
///     #[validate(custom(function = "skep_files::max_mb::<10>"))]
///     attachment: Option<skep::Upload>,
/// }
/// ```
///
/// # Errors
///
/// As for [`limit`].
pub fn max_mb<const MOST: u64>(uploads: &(impl Uploads + ?Sized)) -> Result<(), ValidationError> {
    limit(uploads, MOST.saturating_mul(MB), &[])
}

/// An upload, or a list of them.
pub trait Uploads {
    fn all(&self) -> &[Upload];
}

impl Uploads for Upload {
    fn all(&self) -> &[Upload] {
        std::slice::from_ref(self)
    }
}

impl Uploads for [Upload] {
    fn all(&self) -> &[Upload] {
        self
    }
}

impl Uploads for Vec<Upload> {
    fn all(&self) -> &[Upload] {
        self
    }
}

/// The validator passes what is inside an `Option` behind two references.
impl<T: Uploads + ?Sized> Uploads for &T {
    fn all(&self) -> &[Upload] {
        T::all(self)
    }
}

fn allows(pattern: &str, kind: &str) -> bool {
    let pattern = pattern.to_ascii_lowercase();
    match pattern.strip_suffix('*') {
        Some("*/") => true,
        Some(family) => kind.starts_with(family) && kind != sniff::SVG,
        None => pattern == kind,
    }
}

/// `image` for `image/*`, and `PDF` for `application/pdf`.
fn label(pattern: &str) -> String {
    match pattern.split_once('/').unwrap_or((pattern, "*")) {
        (family, "*" | "plain") => family.into(),
        (_, "svg+xml") => "SVG".into(),
        (_, "msword") => "DOC".into(),
        (_, "vnd.ms-excel") => "XLS".into(),
        (_, kind) if kind.ends_with("wordprocessingml.document") => "DOCX".into(),
        (_, kind) if kind.ends_with("spreadsheetml.sheet") => "XLSX".into(),
        (_, kind) if kind.ends_with("presentationml.presentation") => "PPTX".into(),
        (_, kind) => kind.trim_start_matches("x-").trim_start_matches("vnd.").to_uppercase(),
    }
}

fn in_words(size: u64) -> String {
    match size {
        MB.. if size.is_multiple_of(MB) => format!("{} MB", size / MB),
        KB.. if size.is_multiple_of(KB) => format!("{} KB", size / KB),
        _ => format!("{size} bytes"),
    }
}
