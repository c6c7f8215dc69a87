//! One input of a neuron, however many synapse groups bring it.

use pulp::Simd;

use crate::control::vectors::Vectors;
use crate::prelude::*;

/// One channel of one of a population's inlets.
#[derive(Clone, Copy)]
pub(super) struct Term {
    inlet: usize,
    component: usize,
    pub channel: usize,
    pub tau: Option<Millis>,
}

impl Term {
    pub(super) fn all(population: &Builder) -> impl Iterator<Item = Self> {
        let inlets = population.get::<Inputs>().map_or(&[][..], Inputs::inlets);
        inlets.iter().enumerate().flat_map(|(index, inlet)| {
            (0..inlet.values().width()).map(move |component| Self {
                inlet: index,
                component,
                channel: inlet.channel() + component,
                tau: inlet.tau(),
            })
        })
    }

    #[inline(always)]
    pub(super) fn at<S: Simd, const K: usize>(
        &self,
        v: Vectors<S, K>,
        inlets: &[Inlet],
        first: usize,
    ) -> Vectors<S, K> {
        match inlets[self.inlet].values() {
            values if values.width() == 1 => v.load(values.flat(), first),
            values => v.load_component(values.lanes(), first, values.width(), self.component),
        }
    }

    fn is_jump(&self) -> bool {
        self.channel == 0 && self.tau.is_none()
    }
}

/// The sum of some terms.
#[derive(Default)]
pub(super) struct Input(Vec<Term>);

impl Input {
    /// The traces on channel 0, and everything on channel 1.
    pub(super) fn current(population: &Builder) -> Self {
        Self(
            Term::all(population)
                .filter(|term| !term.is_jump())
                .collect(),
        )
    }

    /// What arrives on channel 0 through groups without a `tau`.
    pub(super) fn jumps(population: &Builder) -> Self {
        Self(Term::all(population).filter(Term::is_jump).collect())
    }

    /// Whether no group brings it, so that it is always 0.
    #[inline]
    pub(super) fn is_absent(&self) -> bool {
        self.0.is_empty()
    }

    /// All its present values, if they are just those of one inlet.
    #[inline]
    pub(super) fn whole<'a>(&self, inlets: &'a [Inlet]) -> Option<&'a [f64]> {
        let [only] = self.0[..] else { return None };
        let values = inlets[only.inlet].values();
        (values.width() == 1).then(|| values.flat())
    }

    /// Its present value, for as many units as are in `v`, from the slot `first` on.
    #[inline(always)]
    pub(super) fn at<S: Simd, const K: usize>(
        &self,
        v: Vectors<S, K>,
        inlets: &[Inlet],
        first: usize,
    ) -> Vectors<S, K> {
        let mut sum = v.all(0.0);
        for term in &self.0 {
            sum = sum + term.at(v, inlets, first);
        }
        sum
    }
}
