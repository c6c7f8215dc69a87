//! Finds out whether a term is linear in some others, and with which coefficients.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::graph::{Binary, Graph, Node, Term};

/// `rest` plus the sum of each coefficient times its variable.
#[derive(Clone)]
pub(super) struct Linear {
    /// By the index of the variable.
    pub coefficients: BTreeMap<usize, Term>,
    pub rest: Term,
}

impl Linear {
    fn constant(rest: Term) -> Self {
        let coefficients = BTreeMap::new();
        Self { coefficients, rest }
    }

    fn map(mut self, mut function: impl FnMut(Term) -> Term) -> Self {
        for term in self.coefficients.values_mut().chain([&mut self.rest]) {
            if *term != Term::ZERO {
                *term = function(*term);
            }
        }
        self
    }

    pub(super) fn coefficient(&self, variable: usize) -> Term {
        *self.coefficients.get(&variable).unwrap_or(&Term::ZERO)
    }
}

impl Graph {
    /// `term` as a linear function of the `variables`, if it is one.
    pub(super) fn linear(&mut self, term: Term, variables: &[Term]) -> Option<Linear> {
        // Only for the parts that depend on a variable.
        let mut forms: HashMap<Term, Linear> = HashMap::default();
        for (index, variable) in variables.iter().enumerate() {
            let mut form = Linear::constant(Term::ZERO);
            form.coefficients.insert(index, Term::ONE);
            forms.insert(*variable, form);
        }
        for part in self.parts(&[term], |part| self.is_held(part)) {
            let node = self.node(part);
            let depends = node.operands().any(|operand| forms.contains_key(&operand));
            if !depends || self.is_held(part) || forms.contains_key(&part) {
                continue;
            }
            let Node::Binary(function, a, b) = node else {
                return None;
            };
            let form = match (function, forms.get(&a).cloned(), forms.get(&b).cloned()) {
                (Binary::Add | Binary::Subtract, left, right) => {
                    let mut right = right.unwrap_or(Linear::constant(b));
                    if function == Binary::Subtract {
                        right = right.map(|term| self.scaled(term, -1.0));
                    }
                    self.linear_sum(left.unwrap_or(Linear::constant(a)), &right)
                }
                (Binary::Multiply, Some(left), None) => left.map(|term| self.product(term, b)),
                (Binary::Multiply, None, Some(right)) => right.map(|term| self.product(a, term)),
                (Binary::Divide, Some(left), None) => {
                    left.map(|term| self.binary(Binary::Divide, term, b))
                }
                _ => return None,
            };
            forms.insert(part, form);
        }
        Some(forms.remove(&term).unwrap_or(Linear::constant(term)))
    }

    fn linear_sum(&mut self, mut left: Linear, right: &Linear) -> Linear {
        for (variable, coefficient) in &right.coefficients {
            let sum = self.sum(left.coefficient(*variable), *coefficient);
            left.coefficients.insert(*variable, sum);
        }
        left.rest = self.sum(left.rest, right.rest);
        left
    }
}
