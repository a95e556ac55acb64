//! Language tags, such as `zh-CN`: their spelling, their names, and which one fits a wish.

const MAX_TAG_BYTES: usize = 35;
const MAX_WISHES: usize = 32;

/// Each language's own name. A catalogue's header can give another.
const NAMES: &str = "ar العربية,bg Български,bn বাংলা,ca Català,cs Čeština,da Dansk,de Deutsch,\
    el Ελληνικά,en English,es Español,fa فارسی,fi Suomi,fr Français,he עברית,hi हिन्दी,hu Magyar,\
    id Bahasa Indonesia,it Italiano,ja 日本語,ko 한국어,nb Norsk bokmål,nl Nederlands,pl Polski,\
    pt Português,ro Română,ru Русский,sk Slovenčina,sv Svenska,th ไทย,tr Türkçe,uk Українська,\
    vi Tiếng Việt,zh 中文,zh-CN 简体中文,zh-Hans 简体中文,zh-TW 繁體中文,zh-Hant 繁體中文";

/// `zh_hans_cn` gives `zh-Hans-CN`, and what is no tag gives nothing.
pub(crate) fn canonical(text: &str) -> Option<String> {
    if text.len() > MAX_TAG_BYTES {
        return None;
    }
    let spell = |(place, part): (usize, &str)| {
        let is_plain =
            part.bytes().all(|b| b.is_ascii_alphabetic() || place > 0 && b.is_ascii_digit());
        let lower = part.to_ascii_lowercase();
        match (place, part.len()) {
            _ if !is_plain => None,
            (1.., 2) => Some(part.to_ascii_uppercase()),
            (1.., 4) => Some(part[..1].to_ascii_uppercase() + &lower[1..]),
            (0, 2..=3) | (1.., 1..=8) => Some(lower),
            _ => None,
        }
    };
    let parts: Option<Vec<String>> = text.split(['-', '_', '@']).enumerate().map(spell).collect();
    Some(parts?.join("-"))
}

pub(crate) fn own_name(tag: &str) -> String {
    let name =
        |tag: &str| NAMES.split(',').find_map(|row| row.strip_prefix(tag)?.strip_prefix(' '));
    let regional =
        || tag.split_once('-').and_then(|(main, rest)| Some(format!("{} ({rest})", name(main)?)));
    name(tag).map(str::to_owned).or_else(regional).unwrap_or_else(|| tag.to_owned())
}

/// The tags of an `Accept-Language` header, the most wanted first.
pub(crate) fn wishes(header: &str) -> impl Iterator<Item = String> {
    let weighed = header.split(',').take(MAX_WISHES).filter_map(|item| {
        let (tag, weight) = item.split_once(';').unwrap_or((item, "q=1"));
        let weight: f32 =
            weight.trim().strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse().ok()?;
        (weight > 0.0 && weight <= 1.0).then_some((tag.trim(), weight))
    });
    let mut weighed: Vec<_> = weighed.collect();
    weighed.sort_by(|a, b| b.1.total_cmp(&a.1));
    weighed.into_iter().filter_map(|(tag, _)| canonical(tag))
}

/// How well an offered tag serves a wish. Another language does not serve it at all.
pub(crate) fn fit(wish: &str, offer: &str) -> Option<impl Ord + use<>> {
    let is_traditional = |tag: &str| {
        !tag.contains("-Hans") && ["-Hant", "-TW", "-HK", "-MO"].iter().any(|it| tag.contains(it))
    };
    (wish.split('-').next() == offer.split('-').next()).then(|| {
        let has_script = !wish.starts_with("zh") || is_traditional(wish) == is_traditional(offer);
        let shared = offer.split('-').filter(|part| wish.split('-').any(|it| it == *part)).count();
        (wish == offer, has_script, shared, std::cmp::Reverse(offer.len()))
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_header_gives_only_well_spelt_tags(header in "(zh|hans|CN|é|1|-|_|,|;|q=|0.5|NaN|\\*| ){0,14}") {
            for tag in wishes(&header) {
                prop_assert_eq!(canonical(&tag), Some(tag));
            }
        }

        #[test]
        fn the_heavier_wish_comes_first(first in 1..10_u8, second in 1..10_u8) {
            let found = Vec::from_iter(wishes(&format!("de;q=0.{first}, fr ; q=0.{second},es;q=0")));
            prop_assert_eq!(found, if first >= second { ["de", "fr"] } else { ["fr", "de"] });
        }
    }
}
