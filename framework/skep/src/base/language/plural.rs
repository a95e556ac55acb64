//! A catalogue's `Plural-Forms`: a C expression that picks the form for a number.

/// Bounds the depth of the recursion too. The longest rules in use have about 250 characters.
const MAX_LENGTH: usize = 1000;
const MAX_DEPTH: usize = 32;

type Apply = fn(u64, u64) -> Option<u64>;

/// With their precedence. An operator comes before those that it starts with.
const OPERATORS: [(&str, u8, Apply); 13] = [
    ("||", 1, |a, b| Some((a != 0 || b != 0).into())),
    ("&&", 2, |a, b| Some((a != 0 && b != 0).into())),
    ("==", 3, |a, b| Some((a == b).into())),
    ("!=", 3, |a, b| Some((a != b).into())),
    ("<=", 4, |a, b| Some((a <= b).into())),
    (">=", 4, |a, b| Some((a >= b).into())),
    ("<", 4, |a, b| Some((a < b).into())),
    (">", 4, |a, b| Some((a > b).into())),
    ("+", 5, |a, b| Some(a.wrapping_add(b))),
    ("-", 5, |a, b| Some(a.wrapping_sub(b))),
    ("*", 6, |a, b| Some(a.wrapping_mul(b))),
    ("/", 6, u64::checked_div),
    ("%", 6, u64::checked_rem),
];

type Expression = Box<dyn Fn(u64) -> Option<u64> + Send + Sync>;

pub(super) struct Rule {
    pub(super) forms: usize,
    expression: Expression,
}

impl Rule {
    pub(super) fn parse(header: &str) -> Option<Self> {
        let text: String = header.split_whitespace().collect();
        let field = |name: &str| text.split(';').find_map(|field| field.strip_prefix(name));
        let mut rest = field("plural=").filter(|rest| rest.len() <= MAX_LENGTH)?;
        let expression = choice(&mut rest, 0).filter(|_| rest.is_empty())?;
        Some(Self { forms: field("nplurals=")?.parse().ok()?, expression })
    }

    /// Nothing, after a division by zero.
    pub(super) fn form(&self, count: u64) -> Option<usize> {
        (self.expression)(count)?.try_into().ok()
    }
}

fn eat(rest: &mut &str, sign: &str) -> bool {
    rest.strip_prefix(sign).map(|after| *rest = after).is_some()
}

fn choice(rest: &mut &str, depth: usize) -> Option<Expression> {
    let test = binary(rest, 1, depth)?;
    if !eat(rest, "?") {
        return Some(test);
    }
    let yes = choice(rest, depth + 1).filter(|_| eat(rest, ":"))?;
    let no = choice(rest, depth + 1)?;
    Some(Box::new(move |n| if test(n)? != 0 { yes(n) } else { no(n) }))
}

fn binary(rest: &mut &str, least: u8, depth: usize) -> Option<Expression> {
    let mut left = operand(rest, depth)?;
    while let Some((sign, rank, apply)) = OPERATORS.into_iter().find(|it| rest.starts_with(it.0))
        && rank >= least
    {
        eat(rest, sign);
        let right = binary(rest, rank + 1, depth)?;
        left = Box::new(move |n| match (sign, left(n)?) {
            ("&&", 0) => Some(0),
            ("||", 1..) => Some(1),
            (_, value) => apply(value, right(n)?),
        });
    }
    Some(left)
}

fn operand(rest: &mut &str, depth: usize) -> Option<Expression> {
    if depth > MAX_DEPTH {
        None
    } else if eat(rest, "n") {
        Some(Box::new(Some))
    } else if eat(rest, "!") {
        let inner = operand(rest, depth + 1)?;
        Some(Box::new(move |n| Some((inner(n)? == 0).into())))
    } else if eat(rest, "(") {
        choice(rest, depth + 1).filter(|_| eat(rest, ")"))
    } else {
        let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let number: u64 = digits.parse().ok()?;
        *rest = after;
        Some(Box::new(move |_| Some(number)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn rule(expression: &str) -> Option<Rule> {
        Rule::parse(&format!("nplurals=6; plural={expression};"))
    }

    #[test]
    fn arabic_has_six_forms() {
        let arabic =
            "n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5";
        let forms = [0, 1, 2, 103, 11, 102].map(|n| rule(arabic).unwrap().form(n).unwrap());
        assert_eq!(forms, [0, 1, 2, 3, 4, 5]);
    }

    #[test]
    fn a_division_by_zero_picks_no_form() {
        assert_eq!(rule("1/n").unwrap().form(0), None);
        assert_eq!(rule("n && 1%n").unwrap().form(0), Some(0));
    }

    #[test]
    fn a_broken_deep_or_long_rule_is_refused() {
        let deep = format!("{}n{}", "(".repeat(99), ")".repeat(99));
        for text in ["", "n ? 1", "(n", "n = 1", &deep, &("n+".repeat(9999) + "n")] {
            assert!(rule(text).is_none(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn operators_bind_as_in_c(a in 1..50usize, b in 1..50usize, n in 0..999usize) {
            let rule = rule(&format!("n + {a} * n % {b} / 2 + (n < {a} == !n)")).unwrap();
            prop_assert_eq!(rule.form(n as u64), Some(n + a * n % b / 2 + usize::from((n < a) == (n == 0))));
        }
    }
}
