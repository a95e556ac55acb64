//! The cheapest helpers with which the app's own templates give the same pages.

use std::cell::RefCell;

use chrono::DateTime;
use tera::{Error, Kwargs, State, Tera, TeraResult, Value};

thread_local! {
    /// Components cannot see the view's variables.
    static URL: RefCell<String> = const { RefCell::new(String::new()) };
}

/// The path and query of the request that is rendered next on this thread.
pub fn set_url(url: &str) {
    URL.with_borrow_mut(|kept| url.clone_into(kept));
}

pub fn register(tera: &mut Tera) {
    tera.global_context().insert("app_name", "Skep");
    tera.global_context().insert("form", &serde_json::json!({ "values": {}, "errors": {} }));
    tera.register_function("url_for", url_for);
    tera.register_function("query_url", query_url);
    tera.register_function("page_numbers", page_numbers);
    tera.register_function("current_path", |_: Kwargs, _: &State| {
        URL.with_borrow(|url| Value::from(url.split('?').next().unwrap_or_default()))
    });
    tera.register_function("flashes", |_: Kwargs, _: &State| Vec::<Value>::new());
    tera.register_function("asset", |args: Kwargs, _: &State| -> TeraResult<String> {
        Ok(format!("/static/{}?v=0123456789abcdef", args.must_get::<&str>("path")?))
    });
    // No XSRF protection, only a field of the same size.
    let field = Value::safe_string(&format!(
        r#"<input type="hidden" name="_xsrf" value="{}">"#,
        "x".repeat(86)
    ));
    tera.register_function("xsrf_field", move |_: Kwargs, _: &State| field.clone());
    tera.register_function("method_field", |_: Kwargs, _: &State| {
        Value::safe_string(r#"<input type="hidden" name="_method" value="DELETE">"#)
    });
    tera.register_filter("date", |time: &str, _: Kwargs, _: &State| {
        DateTime::parse_from_rfc3339(time)
            .map(|time| time.format("%-d %b %Y").to_string())
            .map_err(Error::message)
    });
    tera.register_filter("input_value", |value: &Value, _: Kwargs, _: &State| value.clone());
    tera.register_filter("number", |number: i64, _: Kwargs, _: &State| with_commas(number));
    tera.register_filter("t", in_english);
    tera.register_function("language", |_: Kwargs, _: &State| "en");
    let languages = Value::from_serializable(&serde_json::json!([
        { "tag": "en", "name": "English" },
        { "tag": "zh-CN", "name": "简体中文" },
    ]));
    tera.register_function("languages", move |_: Kwargs, _: &State| languages.clone());
}

fn with_commas(number: i64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", number / 1000, number % 1000),
    }
}

/// Fills in the arguments, and looks nothing up.
fn in_english(text: &Value, args: Kwargs, state: &State) -> TeraResult<Value> {
    if args.iter().next().is_none() {
        return Ok(text.clone());
    }
    let count = args.get::<i64>("count")?;
    let plural = args.get::<&str>("plural")?.filter(|_| count != Some(1));
    let mut text = state.escape(plural.or(text.as_str()).unwrap_or_default())?;
    for (name, value) in args.iter().filter_map(|(key, value)| Some((key.as_str()?, value))) {
        let shown = match count.filter(|_| name == "count") {
            Some(count) => with_commas(count),
            None => state.escape_if_needed(value)?,
        };
        text = text.replace(&format!("{{{name}}}"), &shown);
    }
    Ok(Value::safe_string(&text))
}

fn url_for(args: Kwargs, _: &State) -> TeraResult<Value> {
    Ok(match args.must_get::<&str>("route")? {
        "users.show" => format!("/users/{}", args.must_get::<i64>("id")?).into(),
        "users.edit" => format!("/users/{}/edit", args.must_get::<i64>("id")?).into(),
        "main.get" => "/".into(),
        "users.index" => "/users".into(),
        "page.about" => "/page/about".into(),
        "login.get" => "/login".into(),
        "signup.get" => "/signup".into(),
        "language.post" => "/language".into(),
        "logout" => "/logout".into(),
        "account.get" => "/account".into(),
        "account.post_password" => "/account/password".into(),
        "account.delete_sessions" => "/account/sessions".into(),
        "account_email.get" => "/account/email".into(),
        "api_tokens.post" => "/account/tokens".into(),
        "api_docs.get" => "/api/docs".into(),
        other => return Err(Error::message(format!("no route is named {other}"))),
    })
}

fn query_url(args: Kwargs, _: &State) -> TeraResult<String> {
    Ok(match (args.get::<&str>("sort")?, args.get::<i64>("page").ok().flatten()) {
        (Some(sort), _) => format!("/users?sort={sort}"),
        (None, Some(page)) => format!("/users?page={page}"),
        (None, None) => URL.with_borrow(String::clone),
    })
}

fn page_numbers(args: Kwargs, _: &State) -> TeraResult<Vec<Value>> {
    let (page, pages) = (args.must_get::<i64>("page")?, args.must_get::<i64>("pages")?);
    let (first, last) = ((page - 1).max(1), (page + 1).min(pages));
    let before = (first > 1).then(|| [1.into(), Value::none()]).into_iter().flatten();
    let after = (last < pages).then(|| [Value::none(), pages.into()]).into_iter().flatten();
    Ok(before.chain((first..=last).map(Value::from)).chain(after).collect())
}
