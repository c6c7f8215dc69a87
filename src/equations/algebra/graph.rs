//! Terms as a graph in which equal terms are one node, and constants are folded.

use std::collections::BTreeSet;

use foldhash::HashMap;

/// A value for each row, as a node of a [`Graph`]. Its operands are always earlier nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(u32);

/// What a value changes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pace {
    /// Nothing: it is a number.
    Constant,
    /// The row alone, like a drawn parameter. What follows from it is worked out once.
    Fixed,
    /// The run alone, like `t`. What follows from it is worked out once in each run.
    Uniform,
    /// Both.
    Varying,
}

impl Pace {
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant, pace) | (pace, Self::Constant) => pace,
            _ if self == other => self,
            _ => Self::Varying,
        }
    }
}

/// A function of one term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    /// The term itself, which a method then takes to be constant over the step.
    Hold,
    Abs,
    Sqrt,
    Floor,
    Exp,
    Expm1,
    /// `(exp(x) - 1) / x`
    Exprel,
    /// `x / (exp(x) - 1)`
    InverseExprel,
    Log,
    Tanh,
    Log10,
    Log1p,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Arcsin,
    Arccos,
    Arctan,
}

/// A function of two terms. A comparison gives 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
    LessOrEqual,
    Equal,
    /// The first, raised to the second. NaN in the first stays.
    AtLeast,
    /// The first, lowered to the second. NaN in the first stays.
    AtMost,
    Power,
    /// The count with the first as its mean, and the second as its quantile.
    Poisson,
}

/// The distribution of a random number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::equations) enum Draw {
    Uniform,
    Normal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::equations) enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Column(usize, Pace),
    /// Each has a stream of its own.
    Random {
        stream: u64,
        draw: Draw,
    },
    Unary(Unary, Term),
    Binary(Binary, Term, Term),
    /// The second where the first is not 0, and the third elsewhere.
    Select(Term, Term, Term),
}

impl Node {
    pub(in crate::equations) fn operands(self) -> impl DoubleEndedIterator<Item = Term> {
        let operands = match self {
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }
}

/// Terms. Unless its name says otherwise, no method changes a result by so much as a rounding.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    nodes: Vec<(Node, Pace)>,
    known: HashMap<Node, Term>,
    streams: u64,
}

impl Term {
    /// The number 0, in every graph.
    pub(crate) const ZERO: Self = Self(0);
    /// The number 1, in every graph.
    pub(crate) const ONE: Self = Self(1);

    pub(in crate::equations) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Graph {
    pub(in crate::equations) fn new() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            known: HashMap::default(),
            streams: 0,
        };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    pub(in crate::equations) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(in crate::equations) fn node(&self, term: Term) -> Node {
        self.nodes[term.index()].0
    }

    /// What `term` changes with.
    pub(crate) fn pace(&self, term: Term) -> Pace {
        self.nodes[term.index()].1
    }

    /// The value of `term`, if it is a constant.
    pub(crate) fn as_number(&self, term: Term) -> Option<f64> {
        match self.node(term) {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn intern(&mut self, node: Node) -> Term {
        let pace = match node {
            Node::Column(_, pace) => pace,
            Node::Random { .. } => Pace::Varying,
            _ => (node.operands()).fold(Pace::Constant, |pace, a| pace.join(self.pace(a))),
        };
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push((node, pace));
            Term(self.nodes.len() as u32 - 1)
        })
    }

    /// A constant.
    pub(crate) fn number(&mut self, number: f64) -> Term {
        self.intern(Node::Number(number.to_bits()))
    }

    /// The numbers of a column, as they are before any assignment.
    pub(crate) fn column(&mut self, column: usize, pace: Pace) -> Term {
        self.intern(Node::Column(column, pace))
    }

    /// A random number that is independent of all others.
    pub(in crate::equations) fn random(&mut self, draw: Draw) -> Term {
        self.streams += 1;
        let stream = self.streams;
        self.intern(Node::Random { stream, draw })
    }

    /// `function(a)`
    pub(crate) fn unary(&mut self, function: Unary, a: Term) -> Term {
        match self.as_number(a) {
            Some(a) => self.number(function.of(a)),
            None => self.intern(Node::Unary(function, a)),
        }
    }

    /// `function(a, b)`
    pub(crate) fn binary(&mut self, function: Binary, a: Term, b: Term) -> Term {
        let is_power_of_two = |x: f64| x.to_bits() << 12 == 0 && (1.0 / x).is_normal();
        match (function, self.as_number(a), self.as_number(b)) {
            (_, Some(a), Some(b)) => self.number(function.of(a, b)),
            (Binary::Multiply | Binary::Divide, _, Some(1.0)) => a,
            (Binary::Multiply, Some(1.0), _) => b,
            (Binary::Divide, _, Some(b)) if is_power_of_two(b) => self.scaled(a, 1.0 / b),
            (Binary::Add | Binary::Multiply | Binary::Equal, ..) if b < a => {
                self.intern(Node::Binary(function, b, a))
            }
            _ => self.intern(Node::Binary(function, a, b)),
        }
    }

    /// `then` where `condition` is not 0, and `otherwise` elsewhere.
    pub(crate) fn select(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        match self.as_number(condition) {
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => self.intern(Node::Select(condition, then, otherwise)),
        }
    }

    /// `a` times a number.
    pub(crate) fn scaled(&mut self, a: Term, factor: f64) -> Term {
        let factor = self.number(factor);
        self.binary(Binary::Multiply, a, factor)
    }

    fn is_zero(&self, term: Term) -> bool {
        self.as_number(term) == Some(0.0)
    }

    /// `a + b`, where the constant 0 is no term at all.
    pub(crate) fn sum(&mut self, a: Term, b: Term) -> Term {
        match (self.is_zero(a), self.is_zero(b)) {
            (true, true) => Term::ZERO,
            (true, false) => b,
            (false, true) => a,
            (false, false) => self.binary(Binary::Add, a, b),
        }
    }

    /// `a * b`, where the constant 0 is no term at all, and so gives 0 even with infinity.
    pub(crate) fn product(&mut self, a: Term, b: Term) -> Term {
        match self.is_zero(a) || self.is_zero(b) {
            true => Term::ZERO,
            false => self.binary(Binary::Multiply, a, b),
        }
    }

    /// The `roots` and all that they are made of, operands first. It does not look inside the
    /// terms for which `is_leaf` holds.
    pub(in crate::equations) fn parts(
        &self,
        roots: &[Term],
        is_leaf: impl Fn(Term) -> bool,
    ) -> BTreeSet<Term> {
        let (mut found, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(term) = pending.pop() {
            if found.insert(term) && !is_leaf(term) {
                pending.extend(self.node(term).operands());
            }
        }
        found
    }

    /// The columns that `terms` read, in rising order.
    pub(crate) fn columns(&self, terms: &[Term]) -> BTreeSet<usize> {
        let parts = self.parts(terms, |_| false).into_iter();
        let columns = parts.filter_map(|part| match self.node(part) {
            Node::Column(column, _) => Some(column),
            _ => None,
        });
        columns.collect()
    }

    /// Whether `term` holds a random number.
    pub(crate) fn is_random(&self, term: Term) -> bool {
        let mut parts = self.parts(&[term], |_| false).into_iter();
        parts.any(|part| matches!(self.node(part), Node::Random { .. }))
    }

    /// Terms that give `term` but for rounding, each with how it joins the product: by
    /// [`Binary::Multiply`] or [`Binary::Divide`].
    pub(crate) fn factors(&self, term: Term) -> Vec<(Binary, Term)> {
        // Squares of squares would double the list without end.
        const MOST: usize = 64;
        let (mut found, mut pending) = (Vec::new(), vec![(Binary::Multiply, term)]);
        while let Some((join, term)) = pending.pop() {
            match self.node(term) {
                Node::Binary(own @ (Binary::Multiply | Binary::Divide), a, b)
                    if found.len() + pending.len() < MOST =>
                {
                    let second = match own == join {
                        true => Binary::Multiply,
                        false => Binary::Divide,
                    };
                    pending.extend([(second, b), (join, a)]);
                }
                _ => found.push((join, term)),
            }
        }
        found
    }

    /// The `a` and the `b` of a term that is `a - b`.
    pub(crate) fn as_difference(&self, term: Term) -> Option<[Term; 2]> {
        match self.node(term) {
            Node::Binary(Binary::Subtract, a, b) => Some([a, b]),
            _ => None,
        }
    }

    pub(super) fn is_held(&self, term: Term) -> bool {
        matches!(self.node(term), Node::Unary(Unary::Hold, _))
    }

    /// Whether any of `terms` changes with any of `others` during a step.
    pub(crate) fn depends(&self, terms: &[Term], others: &[Term]) -> bool {
        let parts = self.parts(terms, |part| self.is_held(part));
        others.iter().any(|other| parts.contains(other))
    }

    /// The `terms`, with each key of `replaced` swapped for its value wherever it is not held.
    pub(crate) fn substituted(
        &mut self,
        terms: &[Term],
        mut replaced: HashMap<Term, Term>,
    ) -> Vec<Term> {
        for part in self.parts(terms, |part| self.is_held(part)) {
            let new = |operand| replaced.get(&operand).copied().unwrap_or(operand);
            let rebuilt = match self.node(part) {
                _ if replaced.contains_key(&part) => continue,
                Node::Unary(function, a) if function != Unary::Hold => self.unary(function, new(a)),
                Node::Binary(function, a, b) => self.binary(function, new(a), new(b)),
                Node::Select(a, b, c) => self.select(new(a), new(b), new(c)),
                _ => part,
            };
            replaced.insert(part, rebuilt);
        }
        terms.iter().map(|term| replaced[term]).collect()
    }
}
