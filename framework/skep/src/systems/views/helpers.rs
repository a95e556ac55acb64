//! The functions and filters that every view can use.

use std::rc::Rc;

use actix_web::HttpRequest;
use tera::{Error, Kwargs, Tera, TeraResult, Value};

use super::{dates, paging};
use crate::base::request::State;
use crate::systems::routing::encode_component;

tokio::task_local! {
    /// The request being rendered. Components cannot see the view's variables, and a token or
    /// a flash message must be used up only by a page that shows it, so helpers come here.
    static RENDERING: (HttpRequest, Rc<State>);
}

pub(super) fn during<T>(req: &HttpRequest, state: &Rc<State>, render: impl FnOnce() -> T) -> T {
    RENDERING.sync_scope((req.clone(), Rc::clone(state)), render)
}

type Helper = fn(&Kwargs, &HttpRequest, &State) -> TeraResult<Value>;

pub(super) fn register(tera: &mut Tera) {
    let helpers: [(&str, Helper); 7] = [
        ("url_for", url_for),
        ("asset", asset),
        ("current_path", |_, _, state| Ok(state.public_path().into())),
        ("query_url", query_url),
        ("xsrf_token", |_, req, state| Ok(xsrf_token(req, state).into())),
        ("xsrf_field", |_, req, state| Ok(hidden_field("_xsrf", &xsrf_token(req, state)))),
        ("flashes", |_, req, state| {
            Value::try_from_serializable(&state.site().flashes().take(req, &state.flash))
        }),
    ];
    for (name, helper) in helpers {
        tera.register_function(name, move |args: Kwargs, _: &tera::State| {
            let called = RENDERING.try_with(|(req, state)| helper(&args, req, state));
            called.map_err(|_| {
                Error::message(format!("`{name}` works only while a request is answered"))
            })?
        });
    }
    tera.register_function("method_field", method_field);
    tera.register_function("page_numbers", paging::page_numbers);
    register_filters(tera);
}

/// The helpers that need no request.
pub(crate) fn register_filters(tera: &mut Tera) {
    tera.register_filter("date", dates::date);
    tera.register_filter("input_value", dates::input_value);
    tera.register_filter("number", paging::number);
    tera.register_filter("urlencode", |text: &str, _: Kwargs, _: &tera::State| {
        encode_component(text).to_string()
    });
    tera.register_filter("json", |value: &Value, _: Kwargs, _: &tera::State| {
        serde_json::to_string(value).map_err(Error::message)
    });
}

/// None and undefined have no text.
fn text(value: &Value) -> Option<String> {
    (!value.is_none() && !value.is_undefined()).then(|| value.to_string())
}

fn url_for(args: &Kwargs, _: &HttpRequest, state: &State) -> TeraResult<Value> {
    let named = args.iter().filter_map(|(key, value)| {
        Some((key.as_str().filter(|key| *key != "route")?, text(value)?))
    });
    let mut values: Vec<(&str, String)> = named.collect();
    values.sort_unstable();
    state
        .site()
        .routes()
        .url_for(args.must_get("route")?, &values)
        .map(Value::from)
        .map_err(Error::message)
}

fn asset(args: &Kwargs, _: &HttpRequest, state: &State) -> TeraResult<Value> {
    state.site().static_files().url(args.must_get("path")?).map(Value::from).map_err(Error::message)
}

/// This page's URL with some query values replaced. None or an empty text removes one.
fn query_url(args: &Kwargs, req: &HttpRequest, state: &State) -> TeraResult<Value> {
    let mut changes: Vec<_> =
        args.iter().filter_map(|(key, value)| Some((key.as_str()?, text(value)))).collect();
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
    state.site().xsrf().token(req, &state.xsrf)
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
