//! iris's rule for turning an action's name into a verb and a pattern.

use actix_web::http::Method;

use super::PathArg;

pub(super) const VERBS: [&str; 7] = ["get", "post", "put", "patch", "delete", "head", "options"];

/// The method that a lower-case verb stands for.
pub(super) fn method(verb: &str) -> Option<Method> {
    VERBS.contains(&verb).then(|| verb.to_uppercase().parse().ok()).flatten()
}

/// `get_profile_by` with `id: i64` is `GET /profile/:id:int`. No method means every method.
pub(super) fn route(name: &str, args: &[&PathArg]) -> Result<(Option<Method>, String), String> {
    let mut words = name.split('_').filter(|word| !word.is_empty()).peekable();
    let method = match words.next().unwrap_or("") {
        "any" => None,
        verb => Some(method(verb).ok_or(
            "its name does not start with a verb or `any`; rename it, or remove `pub` if it is a helper",
        )?),
    };
    let mut args = args.iter();
    let mut pattern = String::new();
    while let Some(word) = words.next() {
        if word != "by" {
            pattern += &format!("/{word}");
            continue;
        }
        let arg =
            args.next().ok_or("each `by` in its name needs a path argument, such as `id: i64`")?;
        if words.next_if_eq(&"wildcard").is_some() {
            pattern += "/*";
        } else {
            pattern += &arg.segment();
            if words.peek().is_none() {
                pattern.extend(args.by_ref().map(|arg| arg.segment()));
            }
        }
    }
    match args.next() {
        Some(arg) => Err(format!("its name has no `by` for the argument `{}`", arg.name)),
        None => Ok((method, pattern)),
    }
}
