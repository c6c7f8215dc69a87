//! One thread's world: building it from a plan.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::event_queue::{self, EventQueue};
use super::initial::FirstTraces;
use super::rehearsal::Rehearsal;
use super::spawning::{self, Site};
use crate::engine::any_model::AnyModel;
use crate::engine::link::{Link, Partition};
use crate::engine::pinned::{Epoch, Pin, PinnedWorld};
use crate::engine::sequence::Sequence;
use crate::engine::systems::Systems;
use crate::engine::time::Clock;
use crate::engine::variable::Variable;
use crate::engine::watch::{Fault, FirstFault, Watched};
use crate::network::layout::Layout;
use crate::network::spec::Seeds;
use crate::network::traffic::{Blueprint, Traffic};
use crate::network::wired::{Census, Unweighted};
use crate::record::recorder::{Recorder, RecorderSpec};
use crate::scenario::plan::Plan;
use crate::syntax::Invalid;

/// The systems that a plan needs, and no others.
pub(super) fn systems(plan: &Plan) -> crate::Result<Systems> {
    let network = &plan.network;
    // Parts come after models, and in an order that no other population can change.
    let mut models: Vec<&dyn AnyModel> = Vec::new();
    for collection in network.collections() {
        models.extend(
            network
                .models(collection)
                .iter()
                .map(|checked| &*checked.model),
        );
    }
    models.sort_by_key(|model| (model.kind(), model.name()));
    models.dedup_by_key(|model| model.name());
    Systems::of(&models, &plan.catalogue).map_err(crate::Error::System)
}

pub(super) struct Shard {
    pub world: World,
    /// The entity of each collection.
    pub entities: Vec<Entity>,
    pub traffic: Traffic,
    pub recorders: Vec<Recorder>,
    /// By collection: the events that have to be tried before a trial.
    pub rehearsals: Vec<Option<Rehearsal>>,
    /// Whether a user has had the world between steps, and so may look at the arrivals of any group.
    pub shows_arrivals: bool,
    pub epoch: Epoch,
    pub sequence: Sequence,
    pub watched: Watched,
    pub first_traces: FirstTraces,
    /// By collection: the variables that are checked at every step.
    to_watch: Vec<Vec<Variable>>,
    partition: Partition,
    wired: Vec<Unweighted>,
}

impl Shard {
    pub(super) fn new(
        plan: &Plan,
        partition: Partition,
        link: Option<Box<dyn Link>>,
    ) -> crate::Result<Self> {
        let mut world = World::new();
        let to_watch = |collection| {
            let variables = plan.network.variables(collection).into_iter();
            variables.filter(|variable| variable.watched).collect()
        };
        Ok(Self {
            sequence: systems(plan)?.install(&mut world),
            watched: Watched::default(),
            to_watch: plan.network.collections().map(to_watch).collect(),
            first_traces: FirstTraces::default(),
            traffic: Traffic::idle(link),
            recorders: Vec::new(),
            rehearsals: Rehearsal::all(plan),
            shows_arrivals: false,
            epoch: Epoch::default(),
            world,
            entities: Vec::new(),
            partition,
            wired: Vec::new(),
        })
    }

    pub(super) fn clock(&self) -> &Clock {
        self.world.resource()
    }

    /// Whether it is the first of all ranks' shards.
    pub(super) fn is_first(&self) -> bool {
        self.partition.index == 0
    }

    /// Frees the last trial's network, and draws the synapses that end here.
    pub(super) fn wire(&mut self, plan: &Plan, seeds: Seeds) -> Result<Vec<Census>, Invalid> {
        self.clear();
        for group in &plan.network.groups {
            let targets = self.partition.of(plan.network.populations[group.to].size);
            let wired = Unweighted::draw(&plan.network, group, (seeds, &plan.clock), targets);
            let (section, name) = &group.written_at;
            self.wired
                .push(wired.map_err(|invalid| invalid.inside(section, name))?);
        }
        Ok(self.wired.iter().map(|wired| wired.census).collect())
    }

    /// Fills the world with the network at step 0.
    pub(super) fn populate(
        &mut self,
        plan: &Arc<Plan>,
        layout: &Layout,
        seeds: Seeds,
    ) -> Result<(), Invalid> {
        self.sequence.is_halted = false;
        self.world.insert_resource(plan.clock);
        self.world.insert_resource(FirstFault::default());
        let site = Site {
            plan,
            layout,
            seeds,
        };
        self.spawn_collections(&site)?;
        let network = &plan.network;
        let mut recorded = vec![false; network.collections().len()];
        for spec in &plan.recorders {
            recorded[spec.collection] |= spec.is_spikes();
        }
        let entities = self.entities.clone();
        let blueprint = Blueprint {
            network,
            layout,
            seeds,
            partition: self.partition,
            entities: &entities,
            recorded: &recorded,
        };
        let link = std::mem::take(&mut self.traffic).link;
        let wired = std::mem::take(&mut self.wired);
        self.traffic = Traffic::new(&mut self.world, &blueprint, wired, link);

        let mut watched = Vec::new();
        for collection in network.collections() {
            let entity = self.entities[collection];
            self.rehearse(collection, &site)?;
            spawning::set_up(&mut self.world, entity, plan, collection)?;
            let variables = self.to_watch[collection].iter().cloned();
            watched.extend(variables.map(|variable| (Pin::new(entity), variable)));
        }
        self.watched = Watched(watched);
        self.first_traces = FirstTraces::draw(&self.world, &self.entities, &site)?;
        self.traffic.serve_rules(&mut self.world, &blueprint)?;
        let queue = EventQueue::new(&mut self.world, plan, layout, &self.entities)?;
        self.world.insert_resource(queue);
        self.recorders = plan
            .recorders
            .iter()
            .map(|spec| self.recorder(spec))
            .collect::<Result<_, _>>()?;
        Ok(())
    }

    fn clear(&mut self) {
        self.wired.clear();
        self.traffic = Traffic::idle(self.traffic.link.take());
        for entity in self.entities.drain(..) {
            spawning::despawn(&mut self.world, entity);
        }
        self.world.clear_trackers();
    }

    fn spawn_collections(&mut self, site: &Site) -> Result<(), Invalid> {
        let populations = site.plan.network.populations.iter();
        let units = populations.map(|spec| self.partition.of(spec.size));
        let synapses = site
            .layout
            .groups
            .iter()
            .zip(&self.wired)
            .map(|(laid_out, wired)| {
                let first = laid_out.firsts[self.partition.index];
                first..first + wired.census.count
            });
        for (collection, indices) in units.chain(synapses).enumerate() {
            (self.entities).push(site.spawn(&mut self.world, collection, indices)?);
        }
        Ok(())
    }

    fn recorder(&mut self, spec: &RecorderSpec) -> Result<Recorder, Invalid> {
        let entity = self.entities[spec.collection];
        let checked = event_queue::check_units(&self.world, entity, spec.units.as_deref());
        checked.map_err(|invalid| invalid.inside("record", &spec.name))?;
        Ok(Recorder::new(&mut self.world, entity, spec))
    }

    /// The earliest fault so far.
    pub(super) fn fault(&self) -> Option<Fault> {
        self.world.resource::<FirstFault>().0.clone()
    }

    /// A recorder that has taken one sample, now.
    pub(super) fn sample(&mut self, spec: &RecorderSpec) -> Recorder {
        let mut recorder = Recorder::new(&mut self.world, self.entities[spec.collection], spec);
        recorder.sample(&mut PinnedWorld::new(&mut self.world, &mut self.epoch));
        recorder
    }
}
