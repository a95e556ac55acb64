//! A site's catalogues: read once in prod, and again after any change in dev.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use skep_conf::po;

use super::offer::Offer;
use crate::base::config::Config;
use crate::base::cookie::Place;
use crate::base::embedded::Embedded;
use crate::base::language_tag::canonical;
use crate::base::lock::lock;

/// Contents by file name.
type Files = BTreeMap<String, Vec<u8>>;
type Loaded = Result<Arc<Offer>, String>;

pub(crate) struct Locales {
    pub(super) cookie: Place,
    default: String,
    folder: PathBuf,
    embedded: Embedded,
    parts: Vec<Embedded>,
    /// Not in dev.
    fixed: Option<Arc<Offer>>,
    last: Mutex<Option<(Vec<Files>, Loaded)>>,
}

impl Locales {
    pub(crate) fn new(
        config: &Config,
        embedded: Option<Embedded>,
        parts: Vec<Embedded>,
    ) -> Result<Self, String> {
        let mut locales = Self {
            cookie: Place::for_purpose("language", config),
            default: config.language.clone(),
            folder: config.root.join("conf/locales"),
            embedded: embedded.unwrap_or_default(),
            parts,
            fixed: None,
            last: Mutex::default(),
        };
        if !config.is_dev() {
            locales.fixed = Some(locales.load(&locales.read(true)?)?);
        }
        Ok(locales)
    }

    pub(crate) fn current(&self) -> Loaded {
        if let Some(offer) = &self.fixed {
            return Ok(Arc::clone(offer));
        }
        let mut last = lock(&self.last);
        // Deleting a file must show in dev, so the built-in ones do not fill gaps.
        let sources = self.read(!self.folder.is_dir())?;
        last.take_if(|(known, _)| *known != sources);
        let (_, loaded) = last.get_or_insert_with(|| {
            let loaded = self.load(&sources);
            (sources, loaded)
        });
        loaded.clone()
    }

    /// Whether every text stays as it is written, for as long as the site runs.
    pub(crate) fn is_only_english(&self) -> bool {
        self.fixed.as_ref().is_some_and(|offer| offer.is_only_english())
    }

    /// The files of each part, and last the app's.
    fn read(&self, with_built_in: bool) -> Result<Vec<Files>, String> {
        let mut own = if with_built_in { unpack(self.embedded)? } else { Files::new() };
        own.extend(list(&self.folder)?);
        self.parts.iter().copied().map(unpack).chain([Ok(own)]).collect()
    }

    fn load(&self, sources: &[Files]) -> Loaded {
        let mut catalogues = Vec::new();
        for (place, files) in (1..).zip(sources) {
            let is_apps = place == sources.len();
            for (name, bytes) in files {
                let path = if is_apps {
                    format!("conf/locales/{name}")
                } else {
                    format!("a part's {name}")
                };
                let tag = name.rsplit_once('.').and_then(|(stem, _)| canonical(stem));
                let tag = tag.ok_or_else(|| {
                    format!("{path} needs a language's tag as its name, such as zh-CN.po")
                })?;
                let file = po::File::parse(bytes)
                    .map_err(|error| format!("{path}:{}: {}", error.line, error.message))?;
                catalogues.push(super::offer::Catalogue { tag, path, file, is_apps });
            }
        }
        Offer::new(&self.default, &catalogues).map(Arc::new)
    }
}

fn is_catalogue(name: &str) -> bool {
    !name.starts_with('.') && !name.contains('/') && name.to_ascii_lowercase().ends_with(".po")
}

fn unpack(embedded: Embedded) -> Result<Files, String> {
    if let Some(folder) = embedded.folder {
        return list(Path::new(folder));
    }
    let files = embedded.files().iter().filter(|(name, _)| is_catalogue(name));
    Ok(files.map(|(name, bytes)| ((*name).to_owned(), bytes.to_vec())).collect())
}

fn list(folder: &Path) -> Result<Files, String> {
    let mut files = Files::new();
    for entry in unless_missing(fs::read_dir(folder), folder)?.into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        if is_catalogue(&name) {
            files.extend(unless_missing(fs::read(&path), &path)?.map(|bytes| (name, bytes)));
        }
    }
    Ok(files)
}

fn unless_missing<T>(result: io::Result<T>, path: &Path) -> Result<Option<T>, String> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => {
            other.map(Some).map_err(|error| format!("cannot read {}: {error}", path.display()))
        }
    }
}
