//! Builds the URL of a named route.

use super::pattern::{Check, Kind, Pattern, Piece};
use super::{CleanPath, Routes};
use crate::base::request::encode_component;

impl Routes {
    /// The route's path with its parameters filled in. Spare values go in the query.
    pub(crate) fn url_for(&self, name: &str, values: &[(&str, String)]) -> Result<String, String> {
        let pattern = &self.get(self.named(name)?).pattern;
        let mut spare: Vec<&(&str, String)> = values.iter().collect();
        let mut url = pattern.fill(&mut spare).map_err(|problem| {
            format!("cannot build the URL of `{name}` ({}): {problem}", pattern.as_str())
        })?;
        url.insert_str(0, &self.base_path);
        for (index, (key, value)) in spare.into_iter().enumerate() {
            url.push(if index == 0 { '?' } else { '&' });
            url.extend(encode_component(key).chain(["="]).chain(encode_component(value)));
        }
        Ok(url)
    }
}

impl Pattern {
    /// Builds the path, and removes the values that it uses from `spare`.
    fn fill(&self, spare: &mut Vec<&(&str, String)>) -> Result<String, String> {
        let mut used = Vec::new();
        let mut take = |name: &str| {
            let entry = spare.remove(spare.iter().position(|(key, _)| *key == name)?);
            used.push(entry);
            Some(entry.1.as_str())
        };
        let missing = |name: &str| format!("no value was given for `{name}`");
        let mut url = String::with_capacity(self.source.len() + 8);
        let mut plainly_right = true;
        for segment in &self.segments {
            let start = url.len();
            url.push('/');
            let filled = match &segment.kind {
                Kind::Literal(text) => {
                    url.extend(encode_component(text));
                    Ok(())
                }
                Kind::Param(name) => {
                    take(name).map(|value| url.extend(encode_component(value))).ok_or(name.as_str())
                }
                Kind::Checked(pieces, _) => pieces.iter().try_for_each(|piece| {
                    url.extend(encode_component(match piece {
                        Piece::Text(text) => text,
                        Piece::Param(name) => take(name).ok_or(name.as_str())?,
                    }));
                    Ok(())
                }),
                Kind::Splat => take("splat").map(|value| push_path(&mut url, value)).ok_or("splat"),
                Kind::PathAndExt => take("path").ok_or("path").map(|path| {
                    push_path(&mut url, path);
                    if let Some(ext) = take("ext") {
                        url.extend(["."].into_iter().chain(encode_component(ext)));
                    }
                }),
            };
            match filled {
                Err(_) if segment.optional => url.truncate(start),
                Err(name) => return Err(missing(name)),
                Ok(()) => {}
            }
            let text = url.get(start + 1..).unwrap_or("");
            plainly_right &= !segment.optional
                && !matches!(text, "" | "." | "..")
                && match &segment.kind {
                    Kind::Literal(_) | Kind::Param(_) => true,
                    Kind::Checked(_, check @ (Check::Int | Check::Word)) => check.accepts(text),
                    _ => false,
                };
        }
        if !plainly_right {
            url = self.confirm(&url, &used)?;
        }
        Ok(if url.is_empty() { "/".to_owned() } else { url })
    }

    /// Makes sure that the path leads back to this pattern with the same values.
    fn confirm(&self, url: &str, values: &[&(&str, String)]) -> Result<String, String> {
        let path = CleanPath::parse(url).unwrap_or_default();
        let params = self.captures(path.segments());
        match params {
            Some(params) if values.iter().all(|(key, value)| params.get(key) == Some(value)) => {
                Ok(path.as_str().to_owned())
            }
            _ => Err(format!("the values {values:?} do not fit the pattern")),
        }
    }
}

fn push_path(url: &mut String, path: &str) {
    for (index, part) in path.split('/').enumerate() {
        url.extend((index > 0).then_some("/").into_iter().chain(encode_component(part)));
    }
}
