use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tera::{Kwargs, State};

use super::*;
use crate::base::language::fill;

const COMPONENTS: &str = r#"
{% component link(href, label="Open", @form) -%}
  {% set x = href ~ form.scope %}<a {{ x }}>{{ label | t }}
  {%- for item in [1, href] %} {{ item }}{% else %}none{% endfor %}</a>
{%- endcomponent %}
{% component outer(x, form={"scope": "own"}) %} {{<link href={x} />}} {% endcomponent %}
{% component pair(href, form) %}{{<link href />}}{{<link href={href ~ "!"} label="<b>" />}}{% endcomponent %}
{% component between(x) %}{{<link href={x} />}}{% if x is not starting_with(pat=x) %}?{% endif %}{% endcomponent %}
{% component blind(a) %}{{ x | default(value="unseen") }}{% endcomponent %}
{% component own(a) %}{{ peek() }}{% endcomponent %}
{% component again(a) %}{% set a = a ~ a %}{{ a }}{% endcomponent %}
{% component frame(y) %}{% set x %}<{{ y }}{% endset %}[{{ body }}{{ x }}{{ body | upper }}]{% endcomponent %}
{% component first(a) %}{{ a[0] }}{% endcomponent %}
"#;

fn constants(name: &str, text: &str) -> Option<serde_json::Value> {
    match (name, text) {
        ("url_for", "a") => Some("/url".into()),
        ("language", _) => Some("zh".into()),
        ("languages", _) => Some(serde_json::json!([{ "tag": "zh" }, { "tag": "en" }])),
        ("t", "Open") => Some("打开".into()),
        ("t", "Today") => Some("Aujourd'hui".into()),
        ("t", other) => Some(other.into()),
        _ => None,
    }
}

fn all(sources: &Sources, constants: Constants<'_>) -> Sources {
    super::all(sources, &helpers(), constants)
}

fn sources(page: &str) -> Sources {
    [("components.html", COMPONENTS), ("page.html", page)].map(|(a, b)| (a.into(), b.into())).into()
}

fn fold(page: &str) -> String {
    all(&sources(page), &constants)["page.html"].clone()
}

fn helpers() -> Tera {
    let mut tera = Tera::new();
    let constant = |name, text: &str| tera::Value::from_serializable(&constants(name, text));
    tera.register_function("language", move |_: Kwargs, _: &State| constant("language", ""));
    tera.register_function("languages", move |_: Kwargs, _: &State| constant("languages", ""));
    tera.register_function("url_for", |_: Kwargs, _: &State| "/url");
    tera.register_function("peek", |_: Kwargs, state: &State| {
        state.get::<String>("a").map(Option::unwrap_or_default)
    });
    tera.register_filter("t", move |text: &str, args: Kwargs, state: &State| {
        let text = state.escape_if_needed(&constant("t", text)).unwrap();
        let shown = |value| state.escape_if_needed(value).unwrap();
        let values = args.iter().map(|(name, value)| (name.as_str().unwrap(), shown(value)));
        tera::Value::safe_string(&fill(&text, &Vec::from_iter(values)))
    });
    tera
}

fn render(sources: &Sources) -> Option<String> {
    let mut tera = helpers();
    tera.add_raw_templates(sources).ok()?;
    let form = serde_json::json!({ "scope": "page" });
    let other = serde_json::json!({ "scope": "other" });
    tera.render(
        "page.html",
        &tera::context! { x => "<x>", y => "why", form => &form, other => &other },
    )
    .ok()
}

#[test]
fn constant_links_and_texts_are_written_out() {
    assert_eq!(fold(r#"{{ url_for(route="a") }} {{- "Open" | t }}{# gone #}"#), "/url打开");
}

#[test]
fn a_placeholder_becomes_a_tag() {
    assert_eq!(fold(r#"{{ "In {a}." | t(a=form.scope) }}"#), "In {{ form . scope }}.");
}

#[test]
fn a_loop_over_a_fixed_variable_is_written_out() {
    let page = "{% set all = languages() %}{% for it in all %}\
        {% if it.tag != language() %}<b>{{ it.tag | upper }}</b>{% endif %}{% endfor %}";
    assert!(fold(page).ends_with("%}<b>EN</b>"), "{}", fold(page));
}

#[test]
fn a_variable_of_a_layout_is_not_fixed_across_a_block() {
    let layout = "{% set a = 1 %}{% block b %}{% endblock %}{{ a }}";
    let mut written =
        sources(r#"{% extends "a.html" %}{% block b %}{% set a = 2 %}{% endblock %}"#);
    written.insert("a.html".into(), layout.into());
    assert_eq!(render(&all(&written, &constants)).unwrap(), "2");
}

#[test]
fn a_text_that_needs_escaping_stays_in_its_tag() {
    assert_eq!(fold(r#"{{ "Today" | t }}"#), r#"{{ "Today" | t }}"#);
}

#[test]
fn nested_components_are_written_out_with_their_constants() {
    let folded = fold(r#"{{<between x={url_for(route="a")} />}}"#);
    assert!(folded.contains(">打开{% for") && !folded.contains("/ >"), "{folded}");
}

#[test]
fn a_component_with_a_body_is_written_out() {
    let page = r#"{% <frame y="a"> %}{% <frame y="b"> %}{{ x }}{% </frame> %}{% </frame> %}"#;
    assert!(!fold(page).contains("frame"), "{}", fold(page));
}

#[test]
fn a_call_stays_where_its_component_may_mean_something_else() {
    let page = r#"{{<link href="a" />}}"#;
    let stays =
        |sources: &Sources, constants| all(sources, constants)["page.html"].contains("< link");
    assert!(!stays(&sources(page), &constants));
    for other in [
        "{% component link(href: string) %}{% endcomponent %}",
        r#"{% component card() %}{% include "page.html" %}{% endcomponent %}"#,
        "{% component card() %}{% raw %}{% endraw %}{% endcomponent %}",
    ] {
        let mut sources = sources(page);
        sources.insert("a.html".into(), other.into());
        assert!(stays(&sources, &constants), "{other}");
    }
}

#[test]
fn a_replaced_helper_is_noticed_and_a_new_one_is_not() {
    let with_filter = |name| {
        replaces_helpers(Tera::new(), |tera| {
            tera.register_filter(name, |_: &str, _: Kwargs, _: &State| "")
        })
    };
    assert_eq!(["upper", "t", "shout"].map(with_filter), [true, true, false]);
}

#[test]
fn a_variable_is_not_fixed_across_super() {
    let block = "{% set a = 1 %}{% set above = super() %}{{ a }}";
    let mut written =
        sources(&format!("{{% extends 'a.html' %}}{{% block b %}}{block}{{% endblock %}}"));
    written.insert("a.html".into(), "{% block b %}{% set a = 2 %}{% endblock %}".into());
    assert_eq!(render(&all(&written, &constants)).unwrap(), "2");
}

#[test]
fn a_tag_outside_the_blocks_stays_a_mistake() {
    let mut written = sources("{% extends 'a.html' %}{% if false %}x{% endif %}");
    written.insert("a.html".into(), "layout".into());
    assert_eq!(render(&all(&written, &constants)), None);
}

#[test]
fn other_delimiters_are_noticed() {
    let mut tera = Tera::new();
    assert!(understands(&tera));
    let (variable_start, variable_end) = ("[[".into(), "]]".into());
    tera.set_delimiters(tera::Delimiters { variable_start, variable_end, ..Default::default() })
        .unwrap();
    assert!(!understands(&tera));
}

fn fragment() -> impl Strategy<Value = String> {
    let value = prop::sample::select(vec![
        r#""Open""#,
        r#"'a"}}\'b'"#,
        "{x}",
        r#"{x ~ "1"}"#,
        r#"{url_for(route="a")}"#,
        "{form.scope}",
    ]);
    let call = prop::sample::select(vec![
        "link href=@",
        "link href=@ label=@",
        "link href=@ form={other}",
        "outer x=@",
        "between x=@",
        "between x",
        "pair href=@ form={other}",
        "blind a=@",
        "own a=@",
        "again a=@",
        "first a=@",
    ]);
    let call =
        (call, value).prop_map(|(call, value)| format!("{{{{<{} />}}}}", call.replace('@', value)));
    prop_oneof![
        call.clone(),
        call.prop_map(|call| format!(
            "{{% for x in ['1', '2'] -%}} {call} {{{{ x }}}}{{% endfor %}}"
        )),
        r#"\{\{-? (x|1\.5|"Today" \| t|"Open"|'\{'|url_for\(route="a"\)) -?\}\}"#,
        r#"\{#-? ("|\{\{)? -?#\}|\{%-? set x = "y" -?%\}|\{% raw %\}\{\{ x \}\}\{% endraw %\}"#,
        "[ \né%#'}-]{1,3}|\\{ ",
    ]
}

/// Sets, loops and choices inside each other, on names that the view has as well.
fn statements() -> impl Strategy<Value = String> {
    const VALUE: &str =
        r#"(x|y|"Open"|"<i>"|"Today" \| t|x ~ y|y \| upper|y \| safe|language\(\))"#;
    let leaf = (0..6, "[xy]", VALUE).prop_map(|(kind, name, value)| match kind {
        0 => format!("{{% set {name} = {value} %}}"),
        1 => format!("{{% set_global {name} = {value} %}}"),
        2 => format!(r#"{{{{ "{{a}} and {{b}}" | t(b={name}, a={value}) }}}}"#),
        3 => {
            format!(r#"{{{{ "{{x}}'{{x}}" | t({name}={value}) }}}}{{{{ "{{x}}" | t({name}=y) }}}}"#)
        }
        _ => format!("<p>{{{{ {value} }}}}"),
    });
    let nested = leaf.prop_recursive(3, 12, 3, |inner| {
        let body = || prop::collection::vec(inner.clone(), 0..3).prop_map(|all| all.concat());
        (0..7, "[xy]", VALUE, body(), body()).prop_map(|(kind, name, value, a, b)| match kind {
            0 => format!("{{% if {value} == 'Open' %}}{a}{{% else %}}{b}{{% endif %}}"),
            1 => format!("{{% if form.missing %}}{a}{{% elif {value} %}}{b}{{% endif %}}"),
            2 => format!("{{% for {name} in ['1', {value}] %}}{a}{b}{{% endfor %}}"),
            3 => format!("{{% for {name} in [] %}}{a}{{% else %}}{b}{{% endfor %}}"),
            4 => format!("{{% set {name} %}}{a}{{% endset %}}{b}"),
            5 => format!("{{% filter upper %}}{a}{{% endfilter %}}{b}"),
            _ => format!("{{% <frame y={{{value}}}> %}}{a}{{% </frame> %}}{b}"),
        })
    });
    prop::collection::vec(nested, 1..5).prop_map(|all| all.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 400, ..Default::default() })]

    #[test]
    fn a_template_renders_the_same_afterwards(fragments in prop::collection::vec(fragment(), 0..6)) {
        let written = sources(&fragments.concat());
        let expected = render(&written);
        prop_assert!(expected.is_some());
        prop_assert_eq!(render(&all(&written, &constants)), expected);
    }

    #[test]
    fn variables_keep_their_scopes(page in statements()) {
        let written = sources(&page);
        let expected = render(&written);
        prop_assert!(expected.is_some());
        prop_assert_eq!(render(&all(&written, &constants)), expected);
    }

    #[test]
    fn a_broken_template_stays_broken(page in r#"(\{\{|\}\}|\{%|%\}|\{#|#\}|<link|/>|href|["'`\\={}é1. -]){0,9}"#) {
        let written = sources(&page);
        prop_assert_eq!(render(&all(&written, &constants)), render(&written));
    }
}
