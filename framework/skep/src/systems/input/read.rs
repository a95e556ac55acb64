//! Reads a request's fields, whatever format they came in.

use std::collections::BTreeMap;

use actix_multipart::Multipart;
use actix_web::HttpMessage;
use actix_web::http::{Method, StatusCode};
use actix_web::web::Bytes;
use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use serde_json::Value;

use super::Upload;
use super::field::Field;
use crate::base::request::body::Format;
use crate::{Error, Request, Result};

const MAX_FIELDS: usize = 1000;
const MAX_FILES: usize = 100;

#[derive(Default)]
pub(super) struct Fields {
    pub(super) by_name: BTreeMap<String, Field>,
    pub(super) uploads: Vec<Upload>,
    /// A form leaves out an unticked checkbox and an empty list; JSON has no such habit.
    pub(super) is_json: bool,
    count: usize,
}

/// The fields, and the status with which to refuse them if they are invalid.
pub(super) fn fields(req: &mut Request) -> LocalBoxFuture<'_, Result<(Fields, StatusCode)>> {
    Box::pin(async move {
        if matches!(*req.method(), Method::GET | Method::HEAD) {
            return Ok((urlencoded(req.query_string().as_bytes())?, StatusCode::BAD_REQUEST));
        }
        let fields = match Format::of(req) {
            Some(Format::Form) => urlencoded(&req.extract::<Bytes, _>().await?)?,
            Some(Format::Json) => json(&req.extract::<Bytes, _>().await?)?,
            Some(Format::Multipart) => multipart(req).await?,
            // Over HTTP/2, or in chunks, only reading shows that a body is empty.
            None if is_empty(req).await => Fields::default(),
            None => {
                let message = "Send a form, a multipart form or JSON, with its Content-Type.";
                return Err(Error::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
            }
        };
        Ok((fields, StatusCode::UNPROCESSABLE_ENTITY))
    })
}

async fn is_empty(req: &mut Request) -> bool {
    let mut chunks = req.inner.take_payload();
    while let Some(chunk) = chunks.next().await {
        if !chunk.is_ok_and(|chunk| chunk.is_empty()) {
            return false;
        }
    }
    true
}

pub(super) fn malformed(message: impl ToString) -> Error {
    Error::new(StatusCode::BAD_REQUEST, message.to_string())
}

fn too_large(message: String) -> Error {
    Error::new(StatusCode::PAYLOAD_TOO_LARGE, message)
}

fn urlencoded(bytes: &[u8]) -> Result<Fields> {
    let decode = |part: &[u8]| -> Vec<u8> {
        let spaced: Vec<u8> =
            part.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
        percent_encoding::percent_decode(&spaced).collect()
    };
    let mut fields = Fields::default();
    for pair in bytes.split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()) {
        let mut halves = pair.splitn(2, |&byte| byte == b'=').map(decode);
        let (name, value) = (halves.next().unwrap_or_default(), halves.next().unwrap_or_default());
        fields.add(&String::from_utf8_lossy(&name), Field::from_bytes(value))?;
    }
    Ok(fields)
}

fn json(bytes: &[u8]) -> Result<Fields> {
    // serde_json refuses more than 128 levels.
    let parsed = serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes));
    let Value::Object(object) =
        parsed.map_err(|error| malformed(format!("The JSON is not valid: {error}.")))?
    else {
        return Err(malformed("The JSON must be an object."));
    };
    let mut fields = Fields { is_json: true, ..Fields::default() };
    for (name, value) in object {
        fields.add(&name, Field::Json(value))?;
    }
    Ok(fields)
}

async fn multipart(req: &mut Request) -> Result<Fields> {
    let max_memory = req.site().config().max_memory;
    let (mut room, root) = (max_memory, req.site().config().root.clone());
    let body = req.inner.take_payload();
    let mut parts = Multipart::new(req.headers(), body);
    let mut fields = Fields::default();
    while let Some(part) = parts.next().await {
        let mut part = part.map_err(malformed)?;
        let name = part.name().unwrap_or_default().to_owned();
        match part.content_disposition().and_then(|part| part.get_filename()) {
            // What a browser sends when no file was chosen.
            Some("") => fields.count_one()?,
            Some(_) if fields.uploads.len() == MAX_FILES => {
                return Err(too_large(format!("The form has more than {MAX_FILES} files.")));
            }
            Some(_) => {
                fields.add(&name, Field::File(fields.uploads.len()))?;
                fields.uploads.push(Upload::receive(&mut part, &root).await?);
            }
            None => {
                let mut text = Vec::new();
                while let Some(chunk) = part.next().await {
                    let chunk = chunk.map_err(malformed)?;
                    room = room.checked_sub(chunk.len()).ok_or_else(|| {
                        too_large(format!("The form's text is larger than {max_memory} bytes."))
                    })?;
                    text.extend_from_slice(&chunk);
                }
                fields.add(&name, Field::from_bytes(text))?;
            }
        }
    }
    Ok(fields)
}

impl Fields {
    fn count_one(&mut self) -> Result<()> {
        self.count += 1;
        if self.count > MAX_FIELDS {
            return Err(too_large(format!("The request has more than {MAX_FIELDS} fields.")));
        }
        Ok(())
    }

    fn add(&mut self, name: &str, field: Field) -> Result<()> {
        self.count_one()?;
        if name == "_xsrf" || name == "_method" {
            return Ok(());
        }
        let name = if self.is_json { name } else { name.strip_suffix("[]").unwrap_or(name) };
        // No name stands for the whole form.
        let name = if name.is_empty() { "[]" } else { name };
        let joined = match self.by_name.remove(name) {
            None => field,
            Some(Field::Many(mut earlier)) => {
                earlier.push(field);
                Field::Many(earlier)
            }
            Some(earlier) => Field::Many(vec![earlier, field]),
        };
        self.by_name.insert(name.to_owned(), joined);
        Ok(())
    }
}
