//! Language tags, and how each language counts.

use crate::{Result, names};

pub(super) const AS_IN_ENGLISH: &str = "nplurals=2; plural=(n != 1);";

const PLURAL_FORMS: [(&str, &str); 12] = [
    ("id ja km ko lo ms my th vi zh", "nplurals=1; plural=0;"),
    (
        "af bg ca da de el en eo es et eu fi gl he hu it nb nl nn no pt pt-PT sq sv sw ta te tr ur",
        AS_IN_ENGLISH,
    ),
    ("bn fa fr hi pt-BR", "nplurals=2; plural=(n > 1);"),
    (
        "be bs hr ru sr uk",
        "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);",
    ),
    (
        "pl",
        "nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);",
    ),
    ("cs sk", "nplurals=3; plural=(n==1 ? 0 : n>=2 && n<=4 ? 1 : 2);"),
    ("ro", "nplurals=3; plural=(n==1 ? 0 : n==0 || (n%100>0 && n%100<20) ? 1 : 2);"),
    (
        "lt",
        "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n%10>=2 && (n%100<10 || n%100>=20) ? 1 : 2);",
    ),
    ("lv", "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n!=0 ? 1 : 2);"),
    ("is mk", "nplurals=2; plural=(n%10!=1 || n%100==11);"),
    ("sl", "nplurals=4; plural=(n%100==1 ? 0 : n%100==2 ? 1 : n%100==3 || n%100==4 ? 2 : 3);"),
    (
        "ar",
        "nplurals=6; plural=(n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5);",
    ),
];

/// Accepts a language with an optional script and region, in the one spelling that each has.
pub(super) fn check(name: &str) -> Result<()> {
    let all = |part: &str, test: fn(&u8) -> bool| part.as_bytes().iter().all(test);
    let mut parts = name.split('-').peekable();
    let language = parts.next_if(|it| matches!(it.len(), 2 | 3) && all(it, u8::is_ascii_lowercase));
    parts.next_if(|script| {
        script.len() == 4
            && script.starts_with(|c: char| c.is_ascii_uppercase())
            && all(&script[1..], u8::is_ascii_lowercase)
    });
    parts.next_if(|region| match region.len() {
        2 => all(region, u8::is_ascii_uppercase),
        3 => all(region, u8::is_ascii_digit),
        _ => false,
    });
    if language.is_none() || parts.next().is_some() {
        return Err(
            format!("{name:?} is not a language tag; write it like de, pt-BR or zh-Hant").into()
        );
    }
    Ok(())
}

pub(super) fn plural_forms(name: &str) -> Option<&'static str> {
    let of = |name: &str| PLURAL_FORMS.iter().find(|(tags, _)| names::is_among(name, tags));
    of(name).or_else(|| of(name.split('-').next()?)).map(|(_, rule)| *rule)
}
