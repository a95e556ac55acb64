//! The filter `t`, and the functions `language` and `languages`.

use tera::{Error, Kwargs, State, Tera, TeraResult, Value};

use super::helpers::READER;
use crate::base::language::{Language, current_tag, fill, pick, with_current};
use crate::base::words::with_commas;

pub(super) fn register(tera: &mut Tera) {
    tera.register_filter("t", |text: &Value, args: Kwargs, state: &State| {
        with_current(|language| translate(language, text, &args, state))
    });
    tera.register_function("language", |_: Kwargs, _: &State| current_tag());
    tera.register_function("languages", languages);
}

fn languages(_: Kwargs, _: &State) -> TeraResult<Value> {
    let offer = READER.try_with(|reader| reader.site().locales().current());
    let offer = offer.map_err(|_| Error::message("`languages` works only in a `View`"))?;
    Ok(offer.map_err(Error::message)?.listed.clone())
}

fn translate(
    language: Option<&Language>,
    value: &Value,
    args: &Kwargs,
    state: &State,
) -> TeraResult<Value> {
    let Some(text) = value.as_str() else { return Ok(value.clone()) };
    if args.iter().next().is_none() {
        let found = language.and_then(|language| language.find(None, text, None));
        return Ok(found.map_or_else(|| value.clone(), Value::normal_string));
    }
    let (plural, count) = (args.get::<&str>("plural")?, args.get::<&Value>("count")?);
    if plural.is_some() && count.is_none() {
        return Err(Error::message("`t` needs a `count` with `plural`"));
    }
    let count = count.and_then(Value::as_i128);
    let text = pick(language, args.get::<&str>("context")?, text, plural, count);
    let has_html = state.autoescaping_enabled()
        && args.iter().any(|(_, value)| value.is_safe() && value.is_string());
    let mut values = Vec::new();
    for (name, value) in args.iter().filter_map(|(key, value)| Some((key.as_str()?, value))) {
        let shown = match count.filter(|_| name == "count") {
            Some(count) => with_commas(count),
            None if value.is_undefined() => {
                return Err(Error::message(format!("the argument `{name}` of `t` is not defined")));
            }
            None if has_html => state.escape_if_needed(value)?,
            None => value.to_string(),
        };
        values.push((name, shown));
    }
    Ok(match has_html {
        true => Value::safe_string(&fill(&state.escape(text)?, &values)),
        false => fill(text, &values).into(),
    })
}
