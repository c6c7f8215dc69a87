//! Gathers constants and parameters, so that fewer operations are left for each step.

use foldhash::HashMap;

use super::graph::{Binary, Graph, Node, Pace, Term, Unary};

/// `core * factor + offset`, where only the core changes from step to step.
#[derive(Clone, Copy)]
struct Affine {
    core: Term,
    factor: Term,
    offset: Term,
}

impl Affine {
    fn changing(core: Term) -> Self {
        Self::scaled(core, Term::ONE)
    }

    fn scaled(core: Term, factor: Term) -> Self {
        Self {
            core,
            factor,
            offset: Term::ZERO,
        }
    }

    fn steady(offset: Term) -> Self {
        Self {
            core: Term::ZERO,
            factor: Term::ZERO,
            offset,
        }
    }

    fn is_steady(self) -> bool {
        self.factor == Term::ZERO
    }
}

impl Graph {
    /// Terms that equal `terms` but for rounding, and are cheaper to work out.
    ///
    /// What is compared or rounded stays as written, since a last digit can decide there.
    pub(crate) fn rearranged(&mut self, terms: &[Term]) -> Vec<Term> {
        let mut forms: HashMap<Term, Affine> = HashMap::default();
        for part in self.parts(terms, |part| self.is_steady(part) || self.is_kept(part)) {
            let form = match self.node(part) {
                _ if self.is_steady(part) => Affine::steady(part),
                _ if self.is_kept(part) => Affine::changing(part),
                Node::Unary(function, a) => {
                    let a = self.whole(forms[&a]);
                    Affine::changing(self.unary(function, a))
                }
                Node::Binary(function, a, b) => self.combine(function, forms[&a], forms[&b]),
                Node::Select(condition, a, b) => {
                    let [a, b] = [a, b].map(|term| self.whole(forms[&term]));
                    Affine::changing(self.select(condition, a, b))
                }
                _ => Affine::changing(part),
            };
            forms.insert(part, form);
        }
        terms.iter().map(|term| self.whole(forms[term])).collect()
    }

    fn is_steady(&self, term: Term) -> bool {
        matches!(self.pace(term), Pace::Constant | Pace::Fixed)
    }

    fn is_kept(&self, term: Term) -> bool {
        matches!(
            self.node(term),
            Node::Unary(Unary::Floor | Unary::Hold, _)
                | Node::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, ..)
        )
    }

    fn whole(&mut self, form: Affine) -> Term {
        let scaled = match self.node(form.core) {
            _ if self.as_number(form.factor) == Some(-1.0) => {
                return self.binary(Binary::Subtract, form.offset, form.core);
            }
            Node::Binary(Binary::Divide, Term::ONE, divisor) if !form.is_steady() => {
                self.binary(Binary::Divide, form.factor, divisor)
            }
            _ => self.product(form.core, form.factor),
        };
        self.sum(scaled, form.offset)
    }

    /// The same value with no offset.
    fn factored(&mut self, form: Affine) -> Affine {
        match form.offset {
            Term::ZERO => form,
            _ => Affine::changing(self.whole(form)),
        }
    }

    fn times(&mut self, form: Affine, factor: Term) -> Affine {
        let offset = self.product(form.offset, factor);
        let factor = self.product(form.factor, factor);
        match self.as_number(factor) {
            Some(0.0) => Affine::steady(offset),
            _ => Affine {
                core: form.core,
                factor,
                offset,
            },
        }
    }

    fn combine(&mut self, function: Binary, a: Affine, b: Affine) -> Affine {
        match function {
            Binary::Add => self.added(a, b),
            Binary::Subtract => {
                let minus_one = self.number(-1.0);
                let negative = self.times(b, minus_one);
                self.added(a, negative)
            }
            Binary::Multiply if a.is_steady() => self.times(b, a.offset),
            Binary::Multiply if b.is_steady() => self.times(a, b.offset),
            Binary::Multiply => {
                let [a, b] = [a, b].map(|form| self.factored(form));
                let core = self.product(a.core, b.core);
                Affine::scaled(core, self.product(a.factor, b.factor))
            }
            Binary::Divide if b.is_steady() => {
                let inverse = self.binary(Binary::Divide, Term::ONE, b.offset);
                self.times(a, inverse)
            }
            Binary::Divide => self.divided(a, b),
            _ => {
                let [a, b] = [a, b].map(|form| self.whole(form));
                Affine::changing(self.binary(function, a, b))
            }
        }
    }

    fn divided(&mut self, a: Affine, b: Affine) -> Affine {
        let a = match a.is_steady() {
            true => Affine::scaled(Term::ONE, a.offset),
            false => self.factored(a),
        };
        let b = self.factored(b);
        let core = match self.node(b.core) {
            Node::Unary(Unary::Exprel, x) => {
                let inverse = self.unary(Unary::InverseExprel, x);
                self.product(a.core, inverse)
            }
            _ => self.binary(Binary::Divide, a.core, b.core),
        };
        Affine::scaled(core, self.binary(Binary::Divide, a.factor, b.factor))
    }

    fn added(&mut self, a: Affine, b: Affine) -> Affine {
        let offset = self.sum(a.offset, b.offset);
        let is_opposite = match (self.as_number(a.factor), self.as_number(b.factor)) {
            (Some(a), Some(b)) => a == -b,
            _ => false,
        };
        let sum = if a.is_steady() || b.is_steady() {
            if a.is_steady() { b } else { a }
        } else if a.core == b.core {
            Affine::scaled(a.core, self.sum(a.factor, b.factor))
        } else if a.factor == b.factor {
            Affine::scaled(self.sum(a.core, b.core), a.factor)
        } else if is_opposite {
            let (a, b) = if b.factor == Term::ONE {
                (b, a)
            } else {
                (a, b)
            };
            Affine::scaled(self.binary(Binary::Subtract, a.core, b.core), a.factor)
        } else {
            let (a, b) = match self.as_number(a.factor) {
                Some(-1.0) => (b, a),
                _ => (a, b),
            };
            let offset = self.whole(Affine::scaled(a.core, a.factor));
            Affine::changing(self.whole(Affine { offset, ..b }))
        };
        Affine { offset, ..sum }
    }
}
