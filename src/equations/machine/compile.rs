//! Turns terms into instructions.

use foldhash::HashMap;

use super::instructions::{Action, Instruction, Number, Slot};
use crate::equations::algebra::graph::{Draw, Node};
use crate::equations::{Binary, Graph, Pace, Term, Unary};

/// What a slot's tile is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Source {
    /// One of the caller's columns.
    Column(usize),
    /// A column of the machine's own, with a term that depends on the row alone.
    Fixed(Term),
    /// A column of the machine's own, with random numbers.
    Random { stream: u64, draw: Draw },
    /// A tile that is filled with a number.
    Filled(Number),
    /// A tile for intermediate results.
    Spare,
}

/// Where a result goes.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Column(Source),
    List,
}

/// Instructions, and what they need.
#[derive(Clone, Debug, Default)]
pub(super) struct Code {
    pub instructions: Vec<Instruction>,
    /// By slot.
    pub sources: Vec<Source>,
    /// The slots of the columns that it writes.
    pub written: Vec<Slot>,
    /// The term of each number.
    pub numbers: Vec<Term>,
}

/// The slot in which functions are worked out.
const WORKSPACE: Slot = 0;

/// A term's operation, with the operand that it would like in the accumulator last.
#[derive(Clone, Copy)]
enum Operation {
    Unary(Unary, Term),
    Binary(Binary, Term, Term),
    /// `sum + a * b` or `sum - a * b`.
    Product(Binary, [Term; 2], Term),
    Select([Term; 2], Term),
    /// The same, with `column < number` as its condition.
    SelectLess {
        compared: [Term; 2],
        then: Term,
        otherwise: Term,
    },
}

struct Compiler<'a> {
    graph: &'a Graph,
    /// The pace of the terms that instructions work out. Slower ones are given.
    pace: Pace,
    code: Code,
    /// How often each term is still needed.
    uses: Vec<u32>,
    /// The longest chain of operations in each term.
    depths: Vec<u32>,
    homes: HashMap<Term, Slot>,
    slots: HashMap<Source, Slot>,
    numbers: HashMap<Term, Number>,
    free: Vec<Slot>,
    accumulator: Option<Term>,
}

/// Code that works out the parts of `results` that have this `pace`, and delivers them as if all
/// at once.
pub(super) fn compile(graph: &Graph, results: &[(Target, Term)], pace: Pace) -> Code {
    let mut compiler = Compiler {
        graph,
        pace,
        code: Code::default(),
        uses: vec![0; graph.len()],
        depths: vec![0; graph.len()],
        homes: HashMap::default(),
        slots: HashMap::default(),
        numbers: HashMap::default(),
        free: Vec::new(),
        accumulator: None,
    };
    compiler.code.sources.push(Source::Spare);
    let roots: Vec<Term> = results.iter().map(|(_, term)| *term).collect();
    let mut old_values = HashMap::default();
    for part in graph.parts(&roots, |part| graph.pace(part) != pace) {
        if let Node::Column(column, _) = graph.node(part) {
            old_values.insert(Source::Column(column), part);
        }
        if !compiler.is_given(part) {
            for operand in graph.node(part).operands() {
                compiler.uses[operand.index()] += 1;
                let depth = compiler.depths[operand.index()] + 1;
                compiler.depths[part.index()] = depth.max(compiler.depths[part.index()]);
            }
        }
    }
    for root in &roots {
        compiler.uses[root.index()] += 1;
    }
    // A result waits while its column's old value is needed. The deepest results are the likeliest
    // to need such values, and so come first.
    let (mut results, mut waiting) = (results.to_vec(), Vec::new());
    results.sort_by_key(|(target, term)| match target {
        Target::Column(_) => !compiler.depths[term.index()],
        Target::List => u32::MAX,
    });
    for (target, term) in results {
        compiler.work_out(term);
        let old = match target {
            Target::Column(source) => old_values.get(&source).copied(),
            Target::List => None,
        };
        match old.filter(|old| compiler.uses[old.index()] > 0) {
            Some(old) => waiting.push((target, term, old)),
            None => compiler.deliver(target, term),
        }
    }
    // Now only results that are themselves old values can need one, as in a swap.
    for &(_, _, old) in &waiting {
        if compiler.uses[old.index()] > 0 {
            compiler.load(old);
            compiler.keep(old);
        }
    }
    for (target, term, _) in waiting {
        compiler.deliver(target, term);
    }
    compiler.code.stop_before_empty_lists();
    compiler.code
}

impl Code {
    /// Most tiles list no row of a comparison, which is quicker to find out than the comparison.
    fn stop_before_empty_lists(&mut self) {
        let [
            ..,
            comparison,
            Instruction {
                action: Action::List,
                ..
            },
        ] = self.instructions[..]
        else {
            return;
        };
        let stop = match comparison.action {
            Action::Greater | Action::GreaterOrEqual => Action::StopIfBelow,
            Action::Less | Action::LessOrEqual => Action::StopIfAbove,
            _ => return,
        };
        (self.instructions).insert(self.instructions.len() - 2, stop.on(comparison.x));
    }
}

impl Compiler<'_> {
    fn is_given(&self, term: Term) -> bool {
        self.graph.pace(term) != self.pace || self.graph.node(term).operands().next().is_none()
    }

    fn is_ready(&self, term: Term) -> bool {
        self.is_given(term) || self.accumulator == Some(term) || self.homes.contains_key(&term)
    }

    fn is_shared(&self, term: Term) -> bool {
        matches!(self.graph.pace(term), Pace::Constant | Pace::Uniform)
    }

    /// The index of `term`, if all rows share it.
    fn number(&mut self, term: Term) -> Option<Number> {
        self.is_shared(term).then(|| {
            *self.numbers.entry(term).or_insert_with(|| {
                self.code.numbers.push(term);
                self.code.numbers.len() as Number - 1
            })
        })
    }

    fn slot_of(&mut self, source: Source) -> Slot {
        *self.slots.entry(source).or_insert_with(|| {
            self.code.sources.push(source);
            self.code.sources.len() as Slot - 1
        })
    }

    /// The slot that holds `term`, which must be ready.
    fn slot(&mut self, term: Term) -> Slot {
        if let Some(slot) = self.homes.get(&term) {
            return *slot;
        }
        let source = match (self.number(term), self.graph.node(term)) {
            (Some(number), _) => Source::Filled(number),
            _ if self.graph.pace(term) != self.pace => Source::Fixed(term),
            (_, Node::Column(column, _)) => Source::Column(column),
            (_, Node::Random { stream, draw }) => Source::Random { stream, draw },
            _ => return self.keep(term),
        };
        self.slot_of(source)
    }

    /// Gives `term`, which is in the accumulator, a spare slot.
    fn keep(&mut self, term: Term) -> Slot {
        debug_assert_eq!(self.accumulator, Some(term));
        let slot = self.free.pop().unwrap_or_else(|| {
            self.code.sources.push(Source::Spare);
            self.code.sources.len() as Slot - 1
        });
        self.code.instructions.push(Action::Keep.on(slot));
        self.homes.insert(term, slot);
        slot
    }

    /// Keeps what is in the accumulator, if it is needed more than `own_uses` times.
    fn keep_if_needed(&mut self, own_uses: u32) {
        if let Some(term) = self.accumulator
            && self.uses[term.index()] > own_uses
            && !self.is_given(term)
        {
            self.slot(term);
        }
    }

    fn load(&mut self, term: Term) {
        if self.accumulator != Some(term) {
            self.keep_if_needed(0);
            let slot = self.slot(term);
            self.code.instructions.push(Action::Load.on(slot));
            self.accumulator = Some(term);
        }
    }

    fn release(&mut self, term: Term) {
        self.uses[term.index()] -= 1;
        if self.uses[term.index()] == 0
            && let Some(slot) = self.homes.remove(&term)
            && self.code.sources[slot as usize] == Source::Spare
        {
            self.free.push(slot);
        }
    }

    fn deliver(&mut self, target: Target, term: Term) {
        self.load(term);
        match target {
            Target::List => self.code.instructions.push(Action::List.on(WORKSPACE)),
            Target::Column(source) => {
                let slot = self.slot_of(source);
                match self.code.instructions.last_mut() {
                    Some(last) if (last.action, last.x) == (Action::LoadScaled, slot) => {
                        last.action = Action::Scale;
                    }
                    _ => self.code.instructions.push(Action::Store.on(slot)),
                }
                self.code.written.push(slot);
                self.homes.entry(term).or_insert(slot);
            }
        }
        self.release(term);
    }

    /// Makes `root` ready. It keeps a stack of its own, since terms can be very deep.
    fn work_out(&mut self, root: Term) {
        let mut pending = vec![(root, None)];
        while let Some((term, planned)) = pending.pop() {
            if let Some(operation) = planned {
                self.emit(term, operation);
            } else if !self.is_ready(term) {
                let operation = self.plan(term);
                pending.push((term, Some(operation)));
                let last_first = match operation {
                    Operation::Unary(_, a) => vec![a],
                    Operation::Binary(function, a, b)
                        if is_reversible(function)
                            && self.depths[a.index()] >= self.depths[b.index()] =>
                    {
                        vec![b, a]
                    }
                    Operation::Binary(_, a, b) => vec![a, b],
                    Operation::Product(_, [a, b], last) | Operation::Select([a, b], last) => {
                        vec![last, a, b]
                    }
                    Operation::SelectLess {
                        then, otherwise, ..
                    } => vec![then, otherwise],
                };
                pending.extend(last_first.into_iter().map(|operand| (operand, None)));
            }
        }
    }

    fn plan(&self, term: Term) -> Operation {
        // A product needs no instruction of its own if its factors are in memory anyway.
        let factors = |product: Term| match self.graph.node(product) {
            Node::Binary(Binary::Multiply, a, b)
                if !self.is_ready(product) && self.uses[product.index()] == 1 =>
            {
                let is_stored = |term: &Term| {
                    self.is_given(*term)
                        || self.homes.contains_key(term)
                        || self.uses[term.index()] > 1 + u32::from(a == b)
                };
                [a, b].iter().all(is_stored).then_some([a, b])
            }
            _ => None,
        };
        match self.graph.node(term) {
            Node::Unary(function, a) => Operation::Unary(function, a),
            Node::Select(condition, then, otherwise) => match self.graph.node(condition) {
                Node::Binary(Binary::Less, a, b)
                    if self.uses[condition.index()] == 1
                        && !self.is_ready(condition)
                        && self.is_given(a)
                        && self.is_shared(b) =>
                {
                    Operation::SelectLess {
                        compared: [a, b],
                        then,
                        otherwise,
                    }
                }
                _ => Operation::Select([condition, otherwise], then),
            },
            Node::Binary(function, a, b) => match (function, factors(a), factors(b)) {
                (Binary::Add | Binary::Subtract, _, Some(factors))
                    if self.depths[a.index()] > 0 =>
                {
                    Operation::Product(function, factors, a)
                }
                (Binary::Add, Some(factors), _) if self.depths[b.index()] > 0 => {
                    Operation::Product(function, factors, b)
                }
                _ => Operation::Binary(function, a, b),
            },
            _ => unreachable!("a term without operands is given"),
        }
    }

    fn emit(&mut self, term: Term, operation: Operation) {
        use Action::*;
        let (instruction, used) = match operation {
            Operation::Unary(function, a) => {
                self.take(a, 1);
                (
                    Instruction {
                        function,
                        ..Call.on(WORKSPACE)
                    },
                    vec![a],
                )
            }
            Operation::Binary(Binary::Multiply, a, b) if a == b => {
                self.take(a, 2);
                (Square.on(0), vec![a, b])
            }
            Operation::Binary(function, a, b) => (self.binary(function, a, b), vec![a, b]),
            Operation::Product(function, [a, b], sum) => {
                self.take(sum, 1);
                let instruction = match (function, self.number(a), self.number(b)) {
                    (Binary::Add, Some(number), _) => AddScaled.with(self.slot(b), number),
                    (Binary::Add, _, Some(number)) => AddScaled.with(self.slot(a), number),
                    (Binary::Add, ..) => AddProduct.with(self.slot(a), self.slot(b)),
                    _ => SubtractProduct.with(self.slot(a), self.slot(b)),
                };
                (instruction, vec![a, b, sum])
            }
            Operation::Select([condition, otherwise], then) => {
                self.take(then, 1);
                let instruction = Select.with(self.slot(condition), self.slot(otherwise));
                (instruction, vec![condition, otherwise, then])
            }
            Operation::SelectLess {
                compared: [a, b],
                then,
                otherwise,
            } => {
                self.take(then, 1);
                let instruction = Instruction {
                    z: self.number(b).unwrap_or_default(),
                    ..SelectLess.with(self.slot(a), self.slot(otherwise))
                };
                (instruction, vec![a, b, otherwise, then])
            }
        };
        let code = &mut self.code.instructions;
        let joined = code.last().and_then(|last| {
            let both = match (last.action, instruction.action) {
                (MultiplyNumber, AddNumber) => MultiplyAddNumbers,
                (Load, MultiplyNumber) => LoadScaled,
                (Load, Multiply) => LoadProduct,
                (Load, SubtractFromNumber) => LoadSubtracted,
                _ => return None,
            };
            Some(both.with(last.x, instruction.x))
        });
        code.truncate(code.len() - usize::from(joined.is_some()));
        code.push(joined.unwrap_or(instruction));
        used.into_iter().for_each(|operand| self.release(operand));
        self.accumulator = Some(term);
    }

    /// Puts `term` in the accumulator, for an instruction that uses it so often and overwrites it.
    fn take(&mut self, term: Term, own_uses: u32) {
        self.load(term);
        self.keep_if_needed(own_uses);
    }

    fn binary(&mut self, function: Binary, a: Term, b: Term) -> Instruction {
        use Action::*;
        let is_reversed = is_reversible(function)
            && self.accumulator != Some(a)
            && (self.accumulator == Some(b) || self.number(a).is_some());
        let (first, other) = if is_reversed { (b, a) } else { (a, b) };
        self.take(first, 1);
        let with_slot = match (function, is_reversed, self.number(other)) {
            (Binary::Add, _, Some(number)) => return AddNumber.on(number),
            (Binary::Subtract, true, Some(number)) => return SubtractFromNumber.on(number),
            (Binary::Multiply, _, Some(number)) => return MultiplyNumber.on(number),
            (Binary::Add, ..) => Add,
            (Binary::Subtract, false, _) => Subtract,
            (Binary::Subtract, true, _) => SubtractFrom,
            (Binary::Multiply, ..) => Multiply,
            (Binary::Divide, false, _) => Divide,
            (Binary::Divide, true, _) => DivideInto,
            (Binary::Less, false, _) => Less,
            (Binary::Less, true, _) => Greater,
            (Binary::LessOrEqual, false, _) => LessOrEqual,
            (Binary::LessOrEqual, true, _) => GreaterOrEqual,
            (Binary::Equal, ..) => Equal,
            (Binary::AtLeast, ..) => AtLeast,
            (Binary::AtMost, ..) => AtMost,
            (Binary::Power, ..) => return Power.with(WORKSPACE, self.slot(other)),
            (Binary::Poisson, ..) => return Poisson.with(WORKSPACE, self.slot(other)),
        };
        with_slot.on(self.slot(other))
    }
}

/// Whether either operand can be the one in the accumulator.
fn is_reversible(function: Binary) -> bool {
    use Binary::*;
    !matches!(function, AtLeast | AtMost | Power | Poisson)
}
