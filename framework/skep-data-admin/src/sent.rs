//! A form whose fields are not known when the code is compiled.

use std::collections::BTreeMap;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use skep::Upload;
use validator::{Validate, ValidationErrors};

/// The name of every file input starts with this.
const FILE: &str = "_file_";

#[derive(Default)]
pub(crate) struct Sent {
    texts: BTreeMap<String, Vec<String>>,
    files: BTreeMap<String, Upload>,
}

impl Sent {
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.texts(name).last().map(String::as_str)
    }

    pub(crate) fn texts(&self, name: &str) -> &[String] {
        self.texts.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn file(&self, name: &str) -> Option<&Upload> {
        self.files.get(name)
    }
}

impl Validate for Sent {
    fn validate(&self) -> Result<(), ValidationErrors> {
        Ok(())
    }
}

impl<'de> Deserialize<'de> for Sent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Sent {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a form")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut fields: A) -> Result<Self, A::Error> {
        while let Some(name) = fields.next_key::<String>()? {
            match name.strip_prefix(FILE) {
                Some(name) => {
                    let upload: Option<Upload> = fields.next_value()?;
                    self.files.extend(upload.map(|upload| (name.to_owned(), upload)));
                }
                None => _ = self.texts.insert(name, fields.next_value()?),
            }
        }
        Ok(self)
    }
}
