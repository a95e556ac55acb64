//! The filter `t`, and the functions `language` and `languages`.

use tera::{ArgFromValue, Error, Kwargs, State, Tera, TeraResult, Value};

use super::helpers::{READER, as_text};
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
    let (mut plural, mut context, mut count, mut has_html) = (None, None, None, false);
    // One pass, because each lookup by name costs as much as that.
    for (key, value) in args.iter() {
        match key.as_str() {
            Some("plural") => plural = Some(<&str>::from_value(value)?),
            Some("context") => context = Some(<&str>::from_value(value)?),
            Some("count") => count = Some(value.as_i128()),
            _ => {}
        }
        if value.is_undefined() {
            return Err(Error::message(format!("the argument `{key}` of `t` is not defined")));
        }
        has_html |= state.autoescaping_enabled() && value.is_string() && value.is_safe();
    }
    if plural.is_some() && count.is_none() {
        return Err(Error::message("`t` needs a `count` with `plural`"));
    }
    let count = count.flatten();
    let text = pick(language, context, text, plural, count);
    let mut values = Vec::new();
    for (name, value) in args.iter().filter_map(|(key, value)| Some((key.as_str()?, value))) {
        let shown = match count.filter(|_| name == "count") {
            Some(count) => with_commas(count).into(),
            None if has_html && !value.is_safe() => state.escape_if_needed(value)?.into(),
            None => as_text(value),
        };
        values.push((name, shown));
    }
    Ok(match has_html {
        true => Value::safe_string(&fill(&state.escape(text)?, &values)),
        false => fill(text, &values).into(),
    })
}
