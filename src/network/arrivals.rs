//! Finds the synapses that a source's signals reach in a step, one by one.

use std::ops::Range;

use super::delays::{Delays, Period, Timetable};
use super::history::History;
use super::release::Release;
use super::rows::{Bands, Rows, Shape};
use super::synapses::Arrival;
use super::wired::Wired;
use crate::control::memory::prefetch_item;

/// The signals of one output that are due at a group's synapses.
pub(super) struct Due<'a> {
    pub history: &'a History,
    pub step: u64,
    pub output: usize,
}

/// Where arrivals find their weights. These lie by target, so reading one is a cache miss.
#[derive(Clone, Copy)]
pub(super) enum WeightSource<'a> {
    Shared(f64),
    Each(&'a [f64]),
}

/// What has arrived in a step.
#[derive(Default)]
pub(super) struct Arrivals {
    pub all: Vec<Arrival>,
    /// Where those of each source and delay start.
    pub starts: Vec<usize>,
    /// The runs that are yet to be added.
    reached: Vec<Reached>,
}

/// A source and one of its delays, with what it sent and the stops that this reaches.
struct Reached {
    source: usize,
    band: usize,
    sent: f64,
    stops: Range<usize>,
}

/// The weights of so many stops are asked for ahead of their use.
const STOPS_AHEAD: usize = 32;

/// A synapse, with its target beside it, which spares an arrival a cache miss.
#[derive(Clone, Copy, Default)]
struct Stop {
    synapse: u32,
    target: u32,
}

/// A group's synapses, sorted by source and delay.
pub(super) struct Routes {
    rows: Rows,
    stops: Vec<Stop>,
}

impl Arrivals {
    /// For so many `synapses` and `sources`, so that a step seldom allocates.
    pub(super) fn with_room(synapses: usize, sources: usize) -> Self {
        Self {
            all: Vec::with_capacity(synapses),
            starts: Vec::with_capacity(synapses.min(sources)),
            reached: Vec::with_capacity(synapses.min(sources)),
        }
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.all.clear();
        self.starts.clear();
    }

    /// Adds those of what was `sent` to one run of `stops`.
    #[inline]
    fn add(&mut self, stops: &[Stop], sent: f64, release: Option<&Release>, weights: WeightSource) {
        let arrival = |stop: &Stop, amount| Arrival {
            synapse: stop.synapse as usize,
            amount,
            target: stop.target as usize,
            weight: match weights {
                WeightSource::Shared(weight) => weight,
                WeightSource::Each(weights) => weights[stop.synapse as usize],
            },
        };
        let start = self.all.len();
        match release {
            None => self
                .all
                .extend(stops.iter().map(|stop| arrival(stop, sent))),
            Some(release) => {
                for stop in stops {
                    let amount = release.transmitted(sent, stop.synapse as usize);
                    self.all.push(arrival(stop, amount));
                    self.all
                        .truncate(self.all.len() - usize::from(amount == 0.0));
                }
            }
        }
        if self.all.len() > start {
            self.starts.push(start);
        }
    }
}

impl Routes {
    /// For these `sources` of a shard's synapses.
    pub(super) fn new(wired: &Wired, sources: Range<usize>) -> Self {
        let shape = Shape {
            sources,
            bands: Bands::of(wired),
            tiles: 1,
        };
        let stop = |synapse, target| Stop {
            synapse: synapse as u32,
            target: target as u32,
        };
        let (rows, stops) = Rows::new(wired, shape, None, stop, &mut Vec::new());
        Self { rows, stops }
    }

    /// A run's start, its stops and each of their weights are all likely to miss the cache. So each
    /// is asked for while other runs are dealt with.
    fn add_reached(
        &self,
        release: Option<&Release>,
        weights: WeightSource,
        arrivals: &mut Arrivals,
    ) {
        let (mut reached, mut kept) = (std::mem::take(&mut arrivals.reached), 0);
        for index in 0..reached.len() {
            let Reached {
                source, band, sent, ..
            } = reached[index];
            let stops = self.rows.run(source, band);
            prefetch_item(&self.stops, stops.start);
            let is_kept = !stops.is_empty();
            reached[kept] = Reached {
                source,
                band,
                sent,
                stops,
            };
            kept += usize::from(is_kept);
        }
        let (mut later, mut asked_for) = (reached[..kept].iter(), 0_usize);
        for run in &reached[..kept] {
            while let WeightSource::Each(weights) = weights
                && asked_for < run.stops.len() + STOPS_AHEAD
                && let Some(later) = later.next()
            {
                for stop in &self.stops[later.stops.clone()] {
                    prefetch_item(weights, stop.synapse as usize);
                }
                asked_for += later.stops.len();
            }
            arrivals.add(&self.stops[run.stops.clone()], run.sent, release, weights);
            asked_for = asked_for.saturating_sub(run.stops.len());
        }
        reached.clear();
        arrivals.reached = reached;
    }

    /// Adds what is `due` to the `arrivals`, by delay and then by source.
    pub(super) fn follow(
        &self,
        &Due {
            history,
            step,
            output,
        }: &Due,
        (timetable, release): (&Timetable, Option<&Release>),
        weights: WeightSource,
        arrivals: &mut Arrivals,
    ) {
        // The synapses of `source` that were wired with the delay of `band`.
        let run = |source, band| &self.stops[self.rows.run(source, band)];
        let sources = history.units.len();
        for (ages, delays) in timetable.open_at(step) {
            if let Some(period) = Period::new(ages.clone(), delays) {
                for (band, &wired) in self.rows.delays.iter().enumerate() {
                    if let Some(delay) = period.delay(wired) {
                        (history.sent(step, delay)).for_each(sources, output, |source, sent| {
                            self.rows.prefetch(source, band, 0);
                            let stops = 0..0;
                            arrivals.reached.push(Reached {
                                source,
                                band,
                                sent,
                                stops,
                            });
                        });
                    }
                }
                self.add_reached(release, weights, arrivals);
            }
            // The rows are not sorted by these delays, which serve only in a run's first steps.
            let Delays::Each(delays) = delays else {
                continue;
            };
            for age in ages {
                (history.sent(step, age)).for_each(sources, output, |source, sent| {
                    let all = (0..self.rows.delays.len()).flat_map(|band| run(source, band));
                    all.filter(|stop| u64::from(delays.at(stop.synapse as usize)) == age)
                        .for_each(|stop| arrivals.add(&[*stop], sent, release, weights));
                });
            }
        }
    }
}
