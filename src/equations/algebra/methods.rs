//! The methods that take differential equations over one step.

use foldhash::HashMap;

use serde::{Deserialize, Serialize};

use super::exact;
use super::graph::{Binary, Graph, Pace, Term, Unary};
use super::linear::Linear;

/// How differential equations are integrated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Method {
    /// The solution itself, of equations that are linear in all their variables together.
    Exact,
    /// Euler's. Noise that depends on the state is taken by Heun's, in Stratonovich's sense.
    Euler,
    /// The solution of each equation, with the other variables held.
    ExponentialEuler,
    /// The midpoint method.
    Rk2,
    /// The classical Runge-Kutta method.
    Rk4,
}

/// Differential equations, as terms.
pub(in crate::equations) struct System {
    pub states: Vec<Term>,
    pub slopes: Vec<Term>,
    /// The normal numbers that the white noises in the slopes are made of.
    pub noises: Vec<Term>,
    /// The time at the start of the step.
    pub time: Option<Term>,
    /// The length of the step.
    pub length: Term,
}

/// Why a method does not fit.
pub(in crate::equations) struct Misfit {
    /// The index of the equation.
    pub equation: usize,
    pub cause: &'static str,
}

impl System {
    /// As [`step`](Self::step). Where `is_free` is 0, the others see the `held` states stand still.
    pub(in crate::equations) fn step_unless_held(
        mut self,
        graph: &mut Graph,
        method: Option<Method>,
        held: &[bool],
        is_free: Term,
    ) -> Result<(Vec<Term>, Method), Misfit> {
        let (mut next, method) = self.step(graph, method)?;
        let (held, others): (Vec<_>, Vec<_>) = (0..held.len()).partition(|index| held[*index]);
        let states = Vec::from_iter(held.iter().map(|index| self.states[*index]));
        let slopes = Vec::from_iter(others.iter().map(|index| self.slopes[*index]));
        // Euler's methods look only at the start of the step.
        let looks_ahead = !matches!(method, Method::Euler | Method::ExponentialEuler);
        if looks_ahead && graph.depends(&slopes, &states) {
            for index in held {
                self.slopes[index] = Term::ZERO;
            }
            let (beside_held, _) = self.step(graph, Some(method))?;
            for index in others {
                next[index] = graph.select(is_free, next[index], beside_held[index]);
            }
        }
        Ok((next, method))
    }

    /// The states after the step, and the method. Without one, it is `Exact` where that fits.
    fn step(
        &self,
        graph: &mut Graph,
        method: Option<Method>,
    ) -> Result<(Vec<Term>, Method), Misfit> {
        let method = method.unwrap_or_else(|| match self.linear_slopes(graph) {
            Ok(_) if self.noises.is_empty() => Method::Exact,
            _ => Method::Euler,
        });
        if let Some(equation) = self.first_with(graph, &self.noises)
            && method != Method::Euler
        {
            let cause = "has noise, which only `Euler` takes";
            return Err(Misfit { equation, cause });
        }
        let next = match method {
            Method::Exact => {
                let slopes = self.linear_slopes(graph)?;
                exact::step(graph, &self.states, &slopes, self.length).ok_or(Misfit {
                    equation: 0,
                    cause: "is one of too many that are coupled (16 always fit); use `Rk4`",
                })?
            }
            Method::Euler => self.euler(graph)?,
            Method::ExponentialEuler => self.exponential_euler(graph)?,
            Method::Rk2 => {
                let middle = self.slopes_after(graph, &self.slopes, 0.5);
                self.moved(graph, &middle, 1.0)
            }
            Method::Rk4 => self.runge_kutta(graph),
        };
        Ok((graph.rearranged(&next), method))
    }

    /// The first equation that depends on any of `terms`.
    fn first_with(&self, graph: &Graph, terms: &[Term]) -> Option<usize> {
        let mut slopes = self.slopes.iter();
        slopes.position(|slope| graph.depends(&[*slope], terms))
    }

    fn linear_slopes(&self, graph: &mut Graph) -> Result<Vec<Linear>, Misfit> {
        if let Some(equation) = self.first_with(graph, self.time.as_slice()) {
            let cause = "depends on `t`; use `Rk4`, or make that part `(constant over dt)`";
            return Err(Misfit { equation, cause });
        }
        let cause = "is not linear in the variables; use `ExponentialEuler`, `Rk4` or `Euler`";
        self.linear_in(graph, &self.states, cause)
    }

    fn linear_in(
        &self,
        graph: &mut Graph,
        variables: &[Term],
        cause: &'static str,
    ) -> Result<Vec<Linear>, Misfit> {
        let linear = |(equation, slope): (usize, &Term)| {
            (graph.linear(*slope, variables)).ok_or(Misfit { equation, cause })
        };
        self.slopes.iter().enumerate().map(linear).collect()
    }

    /// The states after following `slopes` for a `share` of the step.
    fn moved(&self, graph: &mut Graph, slopes: &[Term], share: f64) -> Vec<Term> {
        let time = graph.scaled(self.length, share);
        let moved = |(state, slope): (&Term, &Term)| {
            let change = graph.product(*slope, time);
            graph.sum(*state, change)
        };
        self.states.iter().zip(slopes).map(moved).collect()
    }

    /// What `terms` become after following `slopes` for a `share` of the step.
    fn after(&self, graph: &mut Graph, terms: &[Term], slopes: &[Term], share: f64) -> Vec<Term> {
        let moved = self.moved(graph, slopes, share);
        let mut replaced: HashMap<Term, Term> = self.states.iter().copied().zip(moved).collect();
        if let Some(time) = self.time {
            let passed = graph.scaled(self.length, share);
            replaced.insert(time, graph.sum(time, passed));
        }
        graph.substituted(terms, replaced)
    }

    fn slopes_after(&self, graph: &mut Graph, slopes: &[Term], share: f64) -> Vec<Term> {
        self.after(graph, &self.slopes, slopes, share)
    }

    fn euler(&self, graph: &mut Graph) -> Result<Vec<Term>, Misfit> {
        let cause = "is not linear in its noise, so that it has no meaning";
        let forms = self.linear_in(graph, &self.noises, cause)?;
        let noise_of = |form: &Linear| {
            let terms = form.coefficients.iter();
            terms.fold(Term::ZERO, |sum, (noise, size)| {
                let term = graph.product(self.noises[*noise], *size);
                graph.sum(sum, term)
            })
        };
        let early: Vec<Term> = forms.iter().map(noise_of).collect();
        let late = self.after(graph, &early, &early, 1.0);
        let slope = |(index, form): (usize, &Linear)| {
            if early[index] == late[index] {
                return self.slopes[index];
            }
            let both = graph.sum(early[index], late[index]);
            let mean = graph.scaled(both, 0.5);
            graph.sum(form.rest, mean)
        };
        let slopes: Vec<Term> = forms.iter().enumerate().map(slope).collect();
        Ok(self.moved(graph, &slopes, 1.0))
    }

    fn exponential_euler(&self, graph: &mut Graph) -> Result<Vec<Term>, Misfit> {
        let cause = "is not linear in its own variable; use `Rk4` or `Euler`";
        let next = |(equation, (&state, &slope)): (usize, (&Term, &Term))| {
            let form = graph.linear(slope, &[state]);
            let form = form.ok_or(Misfit { equation, cause })?;
            let rate = graph.product(form.coefficient(0), self.length);
            let push = graph.product(form.rest, self.length);
            let mean = graph.unary(Unary::Exprel, rate);
            // A rate that varies costs one exponential this way, and two the other.
            let (start, change) = if graph.pace(rate) == Pace::Varying {
                let own = graph.binary(Binary::Multiply, rate, state);
                (state, graph.sum(own, push))
            } else {
                let kept = graph.unary(Unary::Exp, rate);
                (graph.product(state, kept), push)
            };
            let change = graph.product(change, mean);
            Ok(graph.sum(start, change))
        };
        let equations = self.states.iter().zip(&self.slopes);
        equations.enumerate().map(next).collect()
    }

    fn runge_kutta(&self, graph: &mut Graph) -> Vec<Term> {
        let first = &self.slopes;
        let second = self.slopes_after(graph, first, 0.5);
        let third = self.slopes_after(graph, &second, 0.5);
        let fourth = self.slopes_after(graph, &third, 1.0);
        let sum = |index: usize| {
            let inner = graph.sum(second[index], third[index]);
            let inner = graph.scaled(inner, 2.0);
            let outer = graph.sum(first[index], fourth[index]);
            graph.sum(inner, outer)
        };
        let sums: Vec<Term> = (0..first.len()).map(sum).collect();
        self.moved(graph, &sums, 1.0 / 6.0)
    }
}
