//! Formulas and template files: parsing, printing, errors, and which lemmas others imply.

use miner_templates::{Error, Formula, Names, Scope, Templates, implied, is_shared_write};
use model::Program;

fn lower(source: &str) -> Program {
    model::lower_text(source).unwrap()
}

fn builtin(name: &str) -> Program {
    let mut algorithms = lists_impl::ALGORITHMS.iter();
    lower(algorithms.find(|known| known.name == name).unwrap().source)
}

/// The names at the lazy list's last write in `remove`: `pred`, `curr` and `succ` are in use.
fn at_unlink(program: &Program) -> Names<'_> {
    let writes = program.iter().filter(|(_, at)| is_shared_write(&at.instr));
    let removing = writes.filter(|(_, at)| program[at.op].name == "remove");
    let (loc, _) = removing.max_by_key(|(_, at)| at.span).unwrap();
    Names::of(program, Scope::At(loc))
}

/// `expected` is the start of the error as it prints: `line:column: message`.
#[track_caller]
fn check_error<T: std::fmt::Debug>(input: &str, result: Result<T, Error>, expected: &str) {
    let found = result.expect_err(input).to_string();
    assert!(found.starts_with(expected), "{input:?} gave {found:?}");
}

#[test]
fn formulas_print_in_one_form() {
    let (lazy, counted) = (builtin("lazy"), builtin("stack-counter"));
    let check = |names: &Names, cases: &[(&str, &str)]| {
        for &(input, expected) in cases {
            let formula = names.parse(input).unwrap();
            assert_eq!(names.show(&formula), expected);
            assert_eq!(names.parse(expected), Ok(formula), "{input}");
        }
    };
    check(
        &at_unlink(&lazy),
        &[
            (" curr==pred.next ", "pred.next == curr"),
            ("!(pred.next == null)", "pred.next != null"),
            ("curr.key > pred.key", "pred.key < curr.key"),
            ("key <= curr.key", "curr.key >= key"),
            ("!!marked(curr)", "curr.marked"),
            ("holds(pred)", "holds(pred.lock)"),
            (
                "curr.marked || pred.marked && ascending",
                "curr.marked || (pred.marked && ascending)",
            ),
            (
                "curr.marked => pred.marked => ascending",
                "curr.marked => (pred.marked => ascending)",
            ),
            (
                "curr.marked <=> pred.marked => ascending",
                "curr.marked <=> (pred.marked => ascending)",
            ),
            (
                "!(curr.marked && reachable(curr))",
                "!(curr.marked && reachable(curr))",
            ),
        ],
    );
    check(
        &Names::global(&counted),
        &[
            ("self.len - members == 0", "len == members"),
            ("len * 2 - 1 > -members", "2 * len + members > 1"),
            ("!(len > 0)", "!(len > 0)"),
        ],
    );
}

#[test]
fn every_builtin_instance_reads_back() {
    for algorithm in lists_impl::ALGORITHMS {
        let program = model::lower_text_with(algorithm.source, algorithm.single).unwrap();
        let instances = Templates::builtin().instantiate(&program);
        assert!(
            !instances.is_empty() && instances.len() <= Templates::builtin().fillings(&program)
        );
        for lemma in instances.into_iter().map(|instance| instance.lemma) {
            let names = Names::of(&program, lemma.scope);
            let text = names.show(&lemma.formula);
            assert_eq!(
                names.parse(&text),
                Ok(lemma.formula),
                "{}: {text}",
                algorithm.name
            );
        }
    }
}

#[test]
fn random_text_is_refused_or_reads_back() {
    let words = "pred curr.next key curr.key null marked(curr) holds( reaches( pred.marked ascending \
                 ( ) , ! && || => <=> == != < >= * - + 2 members é . [";
    let words: Vec<&str> = words.split_whitespace().collect();
    let program = builtin("lazy");
    let (names, mut random) = (at_unlink(&program), fastrand::Rng::with_seed(1));
    let mut accepted = 0;
    for _ in 0..30_000 {
        let text: Vec<&str> = (0..random.usize(1..7))
            .map(|_| words[random.usize(..words.len())])
            .collect();
        let text = text.join(if random.bool() { " " } else { "" });
        match names.parse(&text) {
            Ok(formula) => {
                assert_eq!(names.parse(&names.show(&formula)), Ok(formula), "{text}");
                accepted += 1;
            }
            Err(error) => assert!(error.column <= text.chars().count() + 1, "{text}: {error}"),
        }
    }
    assert!(accepted > 100, "only {accepted} were formulas");
}

#[test]
fn a_mistake_in_a_formula_has_its_column() {
    let program = builtin("lazy");
    let names = at_unlink(&program);
    let (deep, far) = (
        "(".repeat(100_000),
        format!("pred{} == null", ".next".repeat(300)),
    );
    for (input, expected) in [
        ("", "1:1: expected a name, found the end"),
        ("pred = curr", "1:6: unexpected character '='; write `==`"),
        ("pred == ", "1:9: expected a name"),
        ("(pred == curr", "1:14: expected `)`"),
        ("pred == curr curr", "1:14: expected `&&`"),
        ("pred == cur", "1:9: nothing is called `cur` here"),
        ("pred.nxt == curr", "1:6: `pred` has no field `nxt`"),
        ("pred < curr", "1:6: pointers have no order"),
        ("pred == key", "1:1: `pred` is no counter"),
        ("pred", "1:1: `pred` is not true or false"),
        ("reaches(pred)", "1:13: expected `,`"),
        ("reachable(key)", "1:11: `key` is not a pointer"),
        (
            "members < 99999999999999999999",
            "1:11: an integer may be at most",
        ),
        (&deep, "1:401: a formula may have at most 400 tokens"),
        (&far, "1:1: a name may have at most 16 fields"),
    ] {
        check_error(input, names.parse(input), expected);
    }
}

#[test]
fn a_mistake_in_a_file_has_its_line_and_column() {
    let many: String = (0..501).map(|n| format!("write t{n}: b\n")).collect();
    for (input, expected) in [
        ("write a p == q", "2:1: expected a template"),
        (
            "# note\n\n  often a: p == q",
            "4:3: expected `write`, `always`",
        ),
        ("write é: p == pred", "2:15: a template cannot use `pred`"),
        ("write a: p.prev == q", "2:10: `p` has no field `prev`"),
        (
            "write a: marked(n)",
            "2:17: `n` cannot be used in a `write` template",
        ),
        (
            "always a: n.key < key",
            "2:19: `key` can be used only in a `write` template",
        ),
        ("write a: p < q # why", "2:12: pointers have no order"),
        ("write manual: b", "2:7: the name `manual` is kept"),
        (&many, "502:1: there may be at most 500 templates"),
    ] {
        check_error(
            input,
            Templates::default().extended(&format!("version 1\n{input}")),
            expected,
        );
    }
    for (input, expected) in [
        ("", "1:1: a template file begins with the line `version 1`"),
        ("# note\nwrite a: b", "2:1: a template file begins with"),
        (
            "version 2",
            "1:1: this release reads template files up to version 1",
        ),
    ] {
        check_error(input, Templates::default().extended(input), expected);
    }
}

#[test]
fn a_file_adds_replaces_and_clears() {
    let program = builtin("lazy");
    let base = "version 1\nalways order: ascending\nalways off: !reachable(n) => marked(n)";
    let (up, off) = ("always: ascending", "always: !reachable(n) => n.marked");
    for (input, expected) in [
        ("", &[up, off][..]),
        ("always down: descending", &[up, off, "always: descending"]),
        ("always order: descending", &[off, "always: descending"]),
        ("always again: ascending", &[up, off]),
        (
            "clear\nunlocked order: !marked(n)",
            &["while n.lock is free: !n.marked"],
        ),
    ] {
        let templates = Templates::default().extended(base).unwrap();
        let instances = templates
            .extended(&format!("version 1\n{input}"))
            .unwrap()
            .instantiate(&program);
        let found = instances
            .iter()
            .map(|instance| Names::lemma(&program, &instance.lemma));
        assert_eq!(found.collect::<Vec<_>>(), expected, "{input}");
    }
}

#[test]
fn the_equality_templates_are_among_the_builtin_ones() {
    let program = builtin("lazy");
    let (some, all) = (
        Templates::equality().instantiate(&program),
        Templates::builtin().instantiate(&program),
    );
    assert!(!some.is_empty() && some.len() < all.len());
    assert!(some.iter().all(|instance| all.contains(instance)));
}

/// Each case lists lemmas, and `~` marks those that the rest imply.
#[test]
fn stronger_lemmas_hide_weaker_ones() {
    let program = builtin("lazy");
    let names = at_unlink(&program);
    for case in [
        "pred != curr; holds(pred); reachable(curr)",
        "pred.next == curr; ~pred != curr",
        "pred.next == curr; curr.marked; ~pred.next.marked",
        "pred.next == curr; ~reaches(pred, curr); reaches(curr, pred)",
        "pred.key < curr.key; curr.key < succ.key; ~pred.key < succ.key; ~pred != succ",
        "reachable(pred); ~!unpublished(pred); ~pred != null; !unpublished(curr)",
        "curr.marked; !pred.marked; ~pred != curr; succ != curr",
        "curr.marked; curr.next == succ; ~all_marked(curr, succ); all_marked(pred, succ)",
        "curr.marked; curr.marked || pred.marked",
    ] {
        let lemmas = case.split("; ");
        let formulas: Vec<Formula> = lemmas
            .clone()
            .map(|text| names.parse(text.trim_start_matches('~')).unwrap())
            .collect();
        let expected: Vec<bool> = lemmas.map(|text| text.starts_with('~')).collect();
        assert_eq!(
            implied(&formulas.iter().collect::<Vec<_>>()),
            expected,
            "{case}"
        );
    }
}
