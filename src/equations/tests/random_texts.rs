//! Seeded random texts: right ones against a plain tree evaluator, and damaged ones for panics.

use super::*;
use crate::control::field::Field;
use crate::random::{Draws, Key};

/// The first three are variables, then come a fixed and a uniform column.
const NAMES: [&str; 5] = ["a", "b", "c", "p", "u"];

/// How many cases to try. `FUZZ_CASES` asks for a longer run.
fn cases(usual: usize) -> usize {
    std::env::var("FUZZ_CASES").map_or(usual, |cases| cases.parse().unwrap())
}

fn pick<T: Copy>(draws: &mut Draws, from: &[T]) -> T {
    from[draws.bits() as usize % from.len()]
}

#[derive(Clone)]
enum Tree {
    Number(f64),
    Name(usize),
    /// The text, with `$` for each operand, and what it means.
    Apply(Rule, Vec<Tree>),
}

type Rule = (&'static str, fn(&[f64]) -> f64);

/// Those that are right to the bit.
const EXACT: [Rule; 19] = [
    ("($ + $)", |x| x[0] + x[1]),
    ("($ - $)", |x| x[0] - x[1]),
    ("($ * $)", |x| x[0] * x[1]),
    ("($ + $ * $)", |x| x[0] + x[1] * x[2]),
    ("($ - $ * $)", |x| x[0] - x[1] * x[2]),
    ("($ / $)", |x| x[0] / x[1]),
    ("(-$)", |x| -x[0]),
    ("($**2)", |x| x[0] * x[0]),
    ("($ // $)", |x| (x[0] / x[1]).floor()),
    ("($ < $)", |x| f64::from(x[0] < x[1])),
    ("($ >= $)", |x| f64::from(x[0] >= x[1])),
    ("($ != $)", |x| f64::from(x[0] != x[1])),
    ("($ or not $)", |x| f64::from(x[0] != 0.0 || x[1] == 0.0)),
    ("($ and $)", |x| f64::from(x[0] != 0.0 && x[1] != 0.0)),
    ("sqrt(abs($))", |x| x[0].abs().sqrt()),
    ("clip($, -1, 2)", |x| x[0].clamp(-1.0, 2.0)),
    ("max($, $)", |x| {
        if x[0] < x[1] || x[1].is_nan() {
            x[1]
        } else {
            x[0]
        }
    }),
    ("sin($)", |x| libm::sin(x[0])),
    ("(1.5**($ / 7.1))", |x| libm::pow(1.5, x[0] / 7.1)),
];

/// Those that do not magnify a rounding.
const SMOOTH: [Rule; 9] = [
    EXACT[0],
    EXACT[1],
    EXACT[2],
    EXACT[6],
    ("($ / (3 + $**2))", |x| x[0] / (3.0 + x[1] * x[1])),
    ("($ / -2.7)", |x| x[0] / -2.7),
    ("($ / exprel(tanh($)))", |x| match x[1].tanh() {
        0.0 => x[0],
        y => x[0] * y / y.exp_m1(),
    }),
    ("exp(-$**2)", |x| (-x[0] * x[0]).exp()),
    EXACT[16],
];

impl Tree {
    /// Some branches are `earlier` trees, so that terms are shared.
    fn random(draws: &mut Draws, depth: u32, rules: &[Rule], earlier: &mut Vec<Self>) -> Self {
        let tree = match draws.bits() % 8 {
            0 if !earlier.is_empty() => earlier[draws.bits() as usize % earlier.len()].clone(),
            1 => Self::Number(pick(draws, &[0.0, 1.0, 2.0, 0.3, 1.75])),
            choice if choice == 2 || depth == 0 => Self::Name(draws.bits() as usize % NAMES.len()),
            _ => {
                let rule = pick(draws, rules);
                let operand = |_| Self::random(draws, depth - 1, rules, earlier);
                Self::Apply(rule, rule.0.matches('$').map(operand).collect())
            }
        };
        if depth < 3 {
            earlier.push(tree.clone());
        }
        tree
    }

    fn text(&self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Name(index) => NAMES[*index].to_owned(),
            Self::Apply((form, _), operands) => (operands.iter())
                .fold((*form).to_owned(), |text, it| {
                    text.replacen('$', &it.text(), 1)
                }),
        }
    }

    /// Its value. `largest` is raised to the size of every part.
    fn value(&self, names: &[f64], largest: &mut f64) -> f64 {
        let value = match self {
            Self::Number(number) => *number,
            Self::Name(index) => names[*index],
            Self::Apply((_, rule), operands) => {
                let values = operands.iter().map(|it| it.value(names, largest));
                rule(&values.collect::<Vec<_>>())
            }
        };
        *largest = largest.max(value.abs());
        value
    }
}

/// Runs random statements, and holds every row to the trees within a relative `tolerance`.
fn compare(case: usize, rules: &[Rule], tolerance: Option<f64>) -> Result<(), Mistake> {
    let (draws, earlier) = (
        &mut Key::new(7, 0).numbered(case as u64).draws(0),
        &mut vec![],
    );
    let statement = |_| {
        (
            pick(draws, &[0, 1, 2]),
            Tree::random(draws, 4, rules, earlier),
        )
    };
    let statements: Vec<(usize, Tree)> = (0..1 + case % 4).map(statement).collect();
    let line = |(target, tree): &(usize, Tree)| format!("{} = {}\n", NAMES[*target], tree.text());
    let text: String = statements.iter().map(line).collect();

    let mut scope = Scope::plain();
    let paces = [Pace::Varying; 3]
        .into_iter()
        .chain([Pace::Fixed, Pace::Uniform]);
    for (column, pace) in paces.enumerate() {
        scope.input(NAMES[column], column, Dimension::NONE, pace);
    }
    scope.execute(&Statements::parse("", &text)?, |_| true)?;
    let mut assignments = scope.assignments();
    for assignment in assignments.iter_mut().filter(|_| tolerance.is_some()) {
        assignment.term = scope.graph.rearranged(&[assignment.term])[0];
    }
    let positive = scope.condition(&Expression::parse("", "a > 0")?)?;

    let rows = pick(draws, &[1, 7, 32, 33, 64, 75, 131, 256]);
    let mut number = |_| (draws.normal() * 4.0).round() / 4.0;
    let start: [Vec<f64>; 4] = std::array::from_fn(|_| (0..rows).map(&mut number).collect());
    for set in instruction_sets() {
        let mut machine =
            Machine::for_instruction_set(set, &scope.graph, &assignments, Some(positive));
        machine.prepare(rows, start.iter().map(|column| Column::Read(column)));
        for uniform in [0.5, -1.25] {
            let field = |column: &Vec<f64>| Field::from_fn(rows, 1, |row, _| column[row]);
            let mut fields = Vec::from_iter(start[..3].iter().map(field));
            // The last tile is padded in place in the one run, and copied in the other.
            let columns = fields.iter_mut().map(|field| match uniform > 0.0 {
                true => Column::Field(field),
                false => Column::Write(field.flat_mut()),
            });
            machine.run(rows, columns.chain([Column::Unused, Column::Same(uniform)]));
            let state = Vec::from_iter(fields.iter().map(|field| &field.flat()[..rows]));
            let is_finite = state.concat().iter().all(|value| value.is_finite());
            assert!(is_finite || !machine.stored_finite(), "{text}");
            for row in 0..rows {
                let mut names = [0, 1, 2, 3, 3].map(|column| start[column][row]);
                names[4] = uniform;
                let mut largest = 1.0;
                for (target, tree) in &statements {
                    names[*target] = tree.value(&names, &mut largest);
                }
                let found = [0, 1, 2].map(|column| state[column][row]);
                let Some(tolerance) = tolerance else {
                    assert_eq!(bits(&found), bits(&names[..3]), "{text}");
                    assert_eq!(machine.listed().contains(&(row as u32)), names[0] > 0.0);
                    continue;
                };
                let is_near = |i: usize| (found[i] - names[i]).abs() <= tolerance * largest.powi(3);
                assert!(
                    largest > 1e3 || (0..3).all(is_near),
                    "{text}{found:?} {names:?}"
                );
            }
        }
    }
    Ok(())
}

#[test]
fn compiled_statements_give_the_bits_of_a_tree_evaluator() {
    let outcomes = (0..cases(1000)).map(|case| compare(case, &EXACT, None));
    let refused: Vec<Mistake> = outcomes.filter_map(Result::err).collect();
    assert!(refused.len() < cases(1000) / 2);
    for Mistake { message, .. } in refused {
        assert!(
            message.contains("by 0") || message.contains("not a number"),
            "{message}"
        );
    }
}

#[test]
fn rearranging_changes_only_the_rounding() {
    for case in 0..cases(1000) {
        compare(case, &SMOOTH, Some(1e-13)).unwrap();
    }
}

#[test]
fn damaged_texts_run_or_are_refused_at_a_place_inside_them() {
    const TEXTS: [&str; 4] = [
        "dv/dt = (g*(1*mV - v) + I/nS)/tau : volt (unless refractory)\n I : amp (input)
         dg/dt = -g/tau : 1 # decay\n s = clip(exprel(v/mV)**2, 0, inf) : 1 (constant over dt)",
        "dx/dt = y/tau + x*xi_1*tau**-.5 : 1; dy/dt = int(x > 1e-3 and not y == 2)/ms : 1",
        "v = -60*mV; k = rand() % 2 // 1\n g += k*poisson(3.5) - timestep(t, tau)",
        "v > max(-20*mV, sqrt(v**2)) or 'a' != \"b\"",
    ];
    const PIECES: [&str; 32] = [
        "(", ")", "**", "*", "/", "-", ",", ":", ";", "\n", "=", "'", "#", "\\", ".", "e", "0",
        "1e308", "inf", "v", "g", "t", "dt", "xi", "not ", " and ", "µ", "²", "\u{feff}", "\0",
        "rand()", " ",
    ];
    let known = Equations::parse("", "v : volt\n g : 1").unwrap();
    let methods = [None, Some(Method::ExponentialEuler), Some(Method::Rk4)];
    let mut accepted = 0;
    for case in 0..cases(20_000) {
        let draws = &mut Key::new(8, 0).numbered(case as u64).draws(0);
        let mut text = TEXTS[case % 4].to_owned();
        for _ in 0..=draws.bits() % 3 {
            let start = text.floor_char_boundary(draws.bits() as usize % (text.len() + 1));
            let end = text.floor_char_boundary(start + pick(draws, &[0, 0, 1, 2, 9]));
            text.replace_range(start..end, pick(draws, &PIECES));
        }
        let mut scope = scope_of(&known);
        let machine = match case % 4 {
            0 | 1 => stepper(&text, pick(draws, &methods), 0.1).map(|(machine, _)| machine),
            2 => Statements::parse("", &text).and_then(|statements| {
                scope.execute(&statements, |name| known.get(name).is_some())?;
                let assignments = scope.assignments();
                Ok(scope.compile(&assignments, None))
            }),
            _ => (Expression::parse("", &text).and_then(|parsed| scope.value(&parsed)))
                .map(|value| scope.compile(&[], Some(value.term))),
        };
        match machine {
            Err(mistake) => assert!(text.is_char_boundary(mistake.place.offset), "{text}"),
            Ok(mut machine) => {
                let mut state = [[0.5]; 8];
                machine.prepare(1, [Column::Unused, Column::Read(&[3.0])]);
                machine.draw(Key::new(0, 0), 0..1);
                let state = state.iter_mut().map(|column| Column::Write(column));
                machine.run(
                    1,
                    [Column::Same(1.0), Column::Unused].into_iter().chain(state),
                );
                accepted += 1;
            }
        }
    }
    assert!(accepted > cases(20_000) / 100, "{accepted}");
}
