//! The numbers that all rows share: constants, and what follows from the uniform columns.

use foldhash::HashMap;

use crate::equations::algebra::graph::Node;
use crate::equations::{Binary, Graph, Term, Unary};

/// How one number follows from others.
#[derive(Clone, Copy)]
enum Derivation {
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
}

#[derive(Clone)]
pub(super) struct SharedNumbers {
    values: Vec<f64>,
    /// The uniform columns, each with the index of its number.
    columns: Vec<(usize, usize)>,
    /// Each with the index of its result, operands first.
    derivations: Vec<(usize, Derivation)>,
}

impl SharedNumbers {
    /// The `terms` keep their indices.
    pub(super) fn new(graph: &Graph, terms: &[Term]) -> Self {
        let mut index: HashMap<Term, usize> = terms.iter().copied().zip(0..).collect();
        let parts = graph.parts(terms, |_| false);
        let (mut values, mut derivations) = (vec![0.0; parts.len()], Vec::new());
        let mut columns = Vec::new();
        for part in parts {
            let next = index.len();
            let own = *index.entry(part).or_insert(next);
            let derivation = match graph.node(part) {
                Node::Number(bits) => {
                    values[own] = f64::from_bits(bits);
                    continue;
                }
                Node::Column(column, _) => {
                    columns.push((column, own));
                    continue;
                }
                Node::Unary(function, a) => Derivation::Unary(function, index[&a]),
                Node::Binary(function, a, b) => Derivation::Binary(function, index[&a], index[&b]),
                Node::Select(a, b, c) => Derivation::Select(index[&a], index[&b], index[&c]),
                Node::Random { .. } => unreachable!("random numbers are not shared"),
            };
            derivations.push((own, derivation));
        }
        Self {
            values,
            columns,
            derivations,
        }
    }

    #[inline]
    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn columns(&self) -> &[(usize, usize)] {
        &self.columns
    }

    /// Gives the number of a column its `value`.
    #[inline]
    pub(super) fn set(&mut self, number: usize, value: f64) {
        self.values[number] = value;
    }

    /// Works out what follows from the columns.
    #[inline]
    pub(super) fn refresh(&mut self) {
        let values = &mut self.values;
        for &(own, derivation) in &self.derivations {
            values[own] = match derivation {
                Derivation::Unary(function, a) => function.of(values[a]),
                Derivation::Binary(function, a, b) => function.of(values[a], values[b]),
                Derivation::Select(a, b, c) => values[if values[a] == 0.0 { c } else { b }],
            };
        }
    }
}
