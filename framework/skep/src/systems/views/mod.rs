//! Tera templates: compiled once in prod, and again after any change in dev.

mod dates;
mod fold;
mod paging;
mod sources;

use std::sync::{Arc, Mutex, OnceLock};

use tera::{Error, Kwargs, Tera, Value};

pub(crate) use self::dates::in_utc;
use self::fold::Constants;
use self::sources::{Folder, Sources};
use crate::Site;
use crate::base::config::Config;
use crate::base::embedded::Embedded;
use crate::base::lock::lock;
use crate::base::request::encode_component;
use crate::base::zone::Zone;

/// Registers the app's own functions and filters.
pub(crate) type Setup = Box<dyn Fn(&mut Tera) + Send + Sync>;

/// The templates, or the report of what is wrong with them.
type Compiled = Result<Arc<Tera>, String>;

pub(crate) struct Views {
    folder: Folder,
    app_name: String,
    zone: Zone,
    /// The framework's helpers that know of requests.
    built_in: fn(&mut Tera),
    setups: Vec<Setup>,
    cache: Cache,
    /// Outside dev, the folded templates of each language that has been asked for.
    folded: Vec<(String, OnceLock<Option<Tera>>)>,
    /// The templates, and their copy that escapes nothing.
    plain: Mutex<Option<(Arc<Tera>, Arc<Tera>)>>,
}

enum Cache {
    Once(OnceLock<Result<Sources, String>>, OnceLock<Compiled>),
    /// The texts are compared, not their times: two saves can fall within one tick of the clock.
    Reloading(Mutex<Option<(Sources, Compiled)>>),
}

impl Views {
    /// Reads nothing yet, so that a broken template does not stop a command that renders none.
    pub(crate) fn new(
        config: &Config,
        embedded: Option<Embedded>,
        parts: Vec<Embedded>,
        built_in: fn(&mut Tera),
        setups: Vec<Setup>,
    ) -> Self {
        let cache = if config.is_dev() {
            Cache::Reloading(Mutex::default())
        } else {
            Cache::Once(OnceLock::new(), OnceLock::new())
        };
        Self {
            folder: Folder::new(config, embedded, parts),
            app_name: config.app_name.clone(),
            zone: config.time_zone,
            built_in,
            setups,
            cache,
            folded: Vec::new(),
            plain: Mutex::default(),
        }
    }

    /// Names the languages that may get folded templates.
    pub(crate) fn offer<'a>(&mut self, languages: impl Iterator<Item = &'a String>) {
        self.folded = languages.map(|tag| (tag.clone(), OnceLock::new())).collect();
    }

    /// The quick templates of one language. Dev has none, so that its error pages show the source.
    pub(crate) fn folded(&self, language: &str, constants: Constants<'_>) -> Option<&Tera> {
        let Cache::Once(sources, _) = &self.cache else { return None };
        let (_, cell) = self.folded.iter().find(|(tag, _)| tag == language)?;
        let compile = || {
            if fold::replaces_helpers(self.with_built_in_helpers(), |tera| {
                self.add_own_helpers(tera)
            }) {
                return None;
            }
            let sources = sources.get_or_init(|| self.folder.read()).as_ref().ok()?;
            let mut tera = Some(self.without_templates()).filter(fold::understands)?;
            tera.add_raw_templates(fold::all(sources, &tera, constants)).ok().map(|()| tera)
        };
        cell.get_or_init(compile).as_ref()
    }

    /// The templates as they were written.
    pub(crate) fn current(&self) -> Compiled {
        match &self.cache {
            Cache::Once(sources, cell) => {
                let sources = sources.get_or_init(|| self.folder.read()).as_ref()?;
                cell.get_or_init(|| self.compile(sources)).clone()
            }
            Cache::Reloading(last) => {
                // Read under the lock, so that a slower request cannot put older texts back.
                let mut last = lock(last);
                let sources = self.folder.read()?;
                last.take_if(|(known, _)| *known != sources);
                let (_, compiled) = last.get_or_insert_with(|| {
                    let compiled = self.compile(&sources);
                    (sources, compiled)
                });
                compiled.clone()
            }
        }
    }

    /// The current templates with escaping off. Tera cannot switch it for a single render.
    pub(crate) fn plain(&self) -> Compiled {
        let current = self.current()?;
        let mut last = lock(&self.plain);
        last.take_if(|(original, _)| !Arc::ptr_eq(original, &current));
        let (_, plain) = last.get_or_insert_with(|| {
            let mut plain = Tera::clone(&current);
            plain.autoescape_on(Vec::<&str>::new());
            (current, Arc::new(plain))
        });
        Ok(Arc::clone(plain))
    }

    pub(crate) fn contains(&self, name: &str) -> Result<bool, String> {
        match self.folded.first().and_then(|(_, cell)| cell.get()?.as_ref()) {
            Some(tera) => Ok(tera.contains_template(name)),
            None => Ok(self.current()?.contains_template(name)),
        }
    }

    fn with_built_in_helpers(&self) -> Tera {
        let mut tera = Tera::new();
        // Every name ends with the empty suffix, so `.tpl` and the rest are escaped too.
        tera.autoescape_on([""]);
        tera.global_context().insert("app_name", &self.app_name);
        tera.global_context().insert("time_zone", self.zone.name());
        tera.register_function("page_numbers", paging::page_numbers);
        register_filters(&mut tera, self.zone);
        (self.built_in)(&mut tera);
        tera
    }

    fn without_templates(&self) -> Tera {
        let mut tera = self.with_built_in_helpers();
        self.add_own_helpers(&mut tera);
        tera
    }

    fn add_own_helpers(&self, tera: &mut Tera) {
        self.setups.iter().for_each(|setup| setup(tera));
    }

    fn compile(&self, sources: &Sources) -> Compiled {
        let mut tera = self.without_templates();
        tera.add_raw_templates(sources).map_err(|error| {
            format!(
                "a template in {} is broken; fix it:\n{}",
                self.folder.path().display(),
                crate::base::error::describe(&error)
            )
        })?;
        Ok(Arc::new(tera))
    }
}

impl Site {
    pub(crate) fn views(&self) -> &Views {
        self.system()
    }
}

/// The helpers that need no request.
pub(crate) fn register_filters(tera: &mut Tera, zone: Zone) {
    tera.register_filter("date", move |value: &Value, args: Kwargs, _: &tera::State| {
        dates::date(value, &args, dates::zone_in_force(zone))
    });
    tera.register_filter("input_value", move |value: &Value, args: Kwargs, _: &tera::State| {
        dates::input_value(value, &args, dates::zone_in_force(zone))
    });
    tera.register_filter("number", paging::number);
    tera.register_filter("humanize", |name: &Value, _: Kwargs, _: &tera::State| {
        crate::base::words::humanize(name.as_str().unwrap_or_default())
    });
    tera.register_filter("urlencode", |text: &str, _: Kwargs, _: &tera::State| {
        encode_component(text).to_string()
    });
    tera.register_filter("json", |value: &Value, _: Kwargs, _: &tera::State| {
        serde_json::to_string(value).map_err(Error::message)
    });
}
