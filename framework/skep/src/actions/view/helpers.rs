//! The functions and filters that every view can use.

use std::borrow::Cow;
use std::rc::Rc;

use actix_web::HttpRequest;
use tera::{Error, Kwargs, Tera, TeraResult, Value};

use crate::Site;
use crate::base::language::message;
use crate::base::request::State;
use crate::systems::input::FormState;

/// For whom a view is rendered.
#[derive(Clone)]
pub(super) enum Reader {
    Visitor(HttpRequest, Rc<State>),
    Nobody(Site),
}

impl Reader {
    pub(super) fn site(&self) -> &Site {
        match self {
            Self::Visitor(_, state) => state.site(),
            Self::Nobody(site) => site,
        }
    }

    pub(super) fn state(&self) -> Option<&State> {
        if let Self::Visitor(_, state) = self { Some(state) } else { None }
    }
}

tokio::task_local! {
    /// Components cannot see the view's variables, and a token or a flash message must be used up
    /// only by a page that shows it, so helpers come here.
    pub(super) static READER: Reader;
}

type SiteHelper = fn(&Kwargs, &Site) -> TeraResult<String>;
type RequestHelper = fn(&Kwargs, &HttpRequest, &State) -> TeraResult<Value>;

pub(crate) fn register(tera: &mut Tera) {
    let of_site: [(&str, SiteHelper); 3] = [
        ("url_for", url_for),
        ("absolute_url_for", |args, site| {
            Ok(site.config().origin().map_err(Error::message)? + &url_for(args, site)?)
        }),
        ("asset", |args, site| {
            site.static_files().url(args.must_get("path")?).map_err(Error::message)
        }),
    ];
    let of_request: [(&str, RequestHelper); 5] = [
        ("current_path", |_, _, state| Ok(state.public_path().into())),
        ("query_url", query_url),
        ("xsrf_token", |_, req, state| Ok(xsrf_token(req, state).into())),
        ("xsrf_field", |_, req, state| Ok(hidden_field("_xsrf", &xsrf_token(req, state)))),
        ("flashes", |_, req, state| {
            let mut flashes = state.site().flashes().take(req, state.flash());
            flashes.iter_mut().for_each(|flash| flash.text = message(&flash.text));
            Value::try_from_serializable(&flashes)
        }),
    ];
    for (name, helper) in of_site {
        tera.register_function(name, move |args: Kwargs, _: &tera::State| {
            let called = READER.try_with(|reader| helper(&args, reader.site()));
            called.map_err(|_| Error::message(format!("`{name}` works only in a `View`")))?
        });
    }
    for (name, helper) in of_request {
        tera.register_function(name, move |args: Kwargs, _: &tera::State| {
            let called = READER.try_with(|reader| match reader {
                Reader::Visitor(req, state) => Some(helper(&args, req, state)),
                Reader::Nobody(_) => None,
            });
            called.ok().flatten().ok_or_else(|| {
                Error::message(format!("`{name}` works only while a request is answered"))
            })?
        });
    }
    super::translate::register(tera);
    tera.register_function("method_field", method_field);
    tera.global_context().insert("form", &FormState::default());
}

/// What `to_string` gives, which is slow even for a string or a whole number.
pub(super) fn as_text(value: &Value) -> Cow<'_, str> {
    match (value.as_str(), value.as_i64()) {
        (Some(text), _) => text.into(),
        (_, Some(number)) => number.to_string().into(),
        _ => value.to_string().into(),
    }
}

/// None and undefined have no text.
fn text(value: &Value) -> Option<Cow<'_, str>> {
    (!value.is_none() && !value.is_undefined()).then(|| as_text(value))
}

fn url_for(args: &Kwargs, site: &Site) -> TeraResult<String> {
    let named = args.iter().filter_map(|(key, value)| {
        Some((key.as_str().filter(|key| *key != "route")?, text(value)?.into_owned()))
    });
    let mut values: Vec<(&str, String)> = named.collect();
    values.sort_unstable();
    site.routes().url_for(args.must_get("route")?, &values).map_err(Error::message)
}

/// This page's URL with some query values replaced. None or an empty text removes one.
fn query_url(args: &Kwargs, req: &HttpRequest, state: &State) -> TeraResult<Value> {
    let mut changes: Vec<_> =
        args.iter().filter_map(|(key, value)| Some((key.as_str()?, text(value)))).collect();
    if changes.is_empty() && req.query_string().is_empty() {
        return Ok(state.public_path().into());
    }
    changes.sort_unstable();
    // As bytes, because a parameter that nobody reads need not be UTF-8.
    let recode = |text: &str| {
        let bytes: Vec<u8> =
            percent_encoding::percent_decode_str(&text.replace('+', " ")).collect();
        form_urlencoded::byte_serialize(&bytes).collect::<String>()
    };
    let is_kept = |pair: &&str| {
        form_urlencoded::parse(pair.as_bytes()).any(|(key, value)| {
            !value.is_empty() && changes.iter().all(|(changed, _)| *changed != key)
        })
    };
    let kept =
        req.query_string().split('&').filter(is_kept).filter_map(|pair| pair.split_once('='));
    let kept: Vec<String> = kept.map(|(key, value)| recode(key) + "=" + &recode(value)).collect();
    let added = changes
        .iter()
        .filter_map(|(key, value)| Some((key, value.as_ref().filter(|text| !text.is_empty())?)));
    let query =
        form_urlencoded::Serializer::for_suffix(kept.join("&"), 0).extend_pairs(added).finish();
    let separator = if query.is_empty() { "" } else { "?" };
    Ok([&state.public_path(), separator, &query].concat().into())
}

fn xsrf_token(req: &HttpRequest, state: &State) -> String {
    state.site().xsrf().token(req, state.xsrf())
}

fn method_field(args: Kwargs, _: &tera::State) -> TeraResult<Value> {
    match args.must_get::<&str>("method")?.to_ascii_uppercase().as_str() {
        method @ ("PUT" | "PATCH" | "DELETE") => Ok(hidden_field("_method", method)),
        _ => Err(Error::message("`method_field` takes PUT, PATCH or DELETE")),
    }
}

/// Only for values that need no escaping.
fn hidden_field(name: &str, value: &str) -> Value {
    Value::safe_string(&format!(r#"<input type="hidden" name="{name}" value="{value}">"#))
}
