//! Forms with files. They are built in memory, so that a retry can send them again.

/// The body of an upload, for [`Call::multipart`](crate::Call::multipart).
pub struct Multipart {
    boundary: String,
    body: Vec<u8>,
}

impl Multipart {
    /// A form without fields.
    pub fn new() -> Self {
        Self { boundary: format!("{:032x}", rand::random::<u128>()), body: Vec::new() }
    }

    /// Adds a text field.
    #[must_use]
    pub fn text(self, name: &str, value: &str) -> Self {
        self.part(name, "", value.as_bytes())
    }

    /// Adds a file. Its content type comes from the extension of `file_name`.
    #[must_use]
    pub fn file(self, name: &str, file_name: &str, content: impl AsRef<[u8]>) -> Self {
        let kind = mime_guess::from_path(file_name).first_or_octet_stream();
        let rest = format!("; filename=\"{}\"\r\nContent-Type: {kind}", escape(file_name));
        self.part(name, &rest, content.as_ref())
    }

    fn part(mut self, name: &str, rest: &str, content: &[u8]) -> Self {
        let (boundary, name) = (&self.boundary, escape(name));
        let head = format!(
            "--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"{rest}\r\n\r\n"
        );
        for piece in [head.as_bytes(), content, b"\r\n"] {
            self.body.extend_from_slice(piece);
        }
        self
    }

    /// The content type and the body.
    pub(crate) fn finish(mut self) -> (String, Vec<u8>) {
        self.body.extend_from_slice(format!("--{}--\r\n", self.boundary).as_bytes());
        (format!("multipart/form-data; boundary={}", self.boundary), self.body)
    }
}

impl Default for Multipart {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Multipart {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Multipart").finish_non_exhaustive()
    }
}

fn escape(name: &str) -> String {
    name.replace('"', "%22").replace('\\', "%5C").replace('\r', "%0D").replace('\n', "%0A")
}
