//! Works out the parameters that hold at a checkpoint.

use std::path::Path;

use crate::data::text::read_text;
use crate::engine::model::Kind;
use crate::engine::param::Param;
use crate::engine::registry::Checked;
use crate::engine::time::{Clock, Millis, Steps};
use crate::network::delays::EarlierDelay;
use crate::network::layout::{GroupLayout, Layout};
use crate::network::spec::Group;
use crate::network::wired::Census;
use crate::network::wiring::ConnectionRule;
use crate::record::checkpoint::{Body, Header, Network, Reader};
use crate::record::settings::{
    CollectionSettings, GroupSettings, ModelSettings, Period, SavedDelay, Settings,
};
use crate::scenario::plan::{Action, Earlier, Plan};
use crate::syntax::Node;

impl Plan {
    /// The parameters of the network with this `layout`, once it has made so many `steps`.
    pub(crate) fn settings_after(&self, steps: Steps, layout: &Layout) -> Settings {
        let network = &self.network;
        let models = network.collections().map(|c| network.models(c).iter());
        let mut models: Vec<Vec<&Checked>> = models.map(Iterator::collect).collect();
        let mut taus = Vec::from_iter(network.groups.iter().map(|group| group.tau));
        let mut collections = vec![CollectionSettings::default(); models.len()];
        if let Some(start) = &self.start_from {
            for (saved, recipient) in start.recipients.iter().enumerate() {
                if let Some(own) = recipient.map(|recipient| &mut collections[recipient]) {
                    (own.continues, own.is_learned) = (start.saved.has_past(saved), true);
                }
            }
            for earlier in start.earlier.iter().filter(|_| steps == Steps(0)) {
                match earlier {
                    Earlier::Model {
                        collection,
                        number,
                        model,
                    } => models[*collection][*number] = model,
                    Earlier::Tau { group, tau } => taus[*group] = *tau,
                }
            }
        }
        for event in self.events.iter().take_while(|event| event.at < steps) {
            let is_learned = &mut collections[event.collection].is_learned;
            match (&event.action, network.group_index(event.collection)) {
                (Action::Retune(number, after), _) => models[event.collection][*number] = after,
                (Action::Synapses(change), Some(group)) => {
                    taus[group] = change.tau.unwrap_or(taus[group]);
                    *is_learned &= change.weight.is_none();
                }
                _ => *is_learned = true,
            }
        }
        for (index, (collection, models)) in collections.iter_mut().zip(models).enumerate() {
            let population = network.populations.get(index);
            collection.is_learned =
                population.is_none() && (collection.is_learned || !models.is_empty());
            if population.is_none_or(|population| population.kind == Kind::Neuron) {
                let describe = |checked: &Checked| ModelSettings {
                    parameters: checked.node().to_string(),
                    redraws: checked.redraws.clone(),
                };
                collection.models = models.into_iter().map(describe).collect();
            }
        }
        let describe = |((group, laid_out), tau): ((&Group, &GroupLayout), _)| GroupSettings {
            name: group.name.clone(),
            from: network.name(group.from).to_owned(),
            to: network.name(group.to).to_owned(),
            tau,
            inlet: laid_out.inlet,
            own_delays: own_delays(group),
            delays: periods(group, &laid_out.census, steps, &self.clock),
        };
        let groups = network.groups.iter().zip(&layout.groups).zip(taus);
        Settings {
            collections,
            groups: groups.map(describe).collect(),
        }
    }
}

/// The source, the target and the delay of each edge that has a delay of its own.
fn delayed_edges(group: &Group) -> impl Iterator<Item = (u32, u32, f64)> {
    let listed = match &group.rule {
        ConnectionRule::Edges(edges) => edges.as_slice(),
        _ => &[],
    };
    let listed = listed
        .iter()
        .map(|edge| (edge.source, edge.target, edge.delay));
    let read = group.graph.iter().flat_map(|graph| graph.edges.iter());
    let edges = listed.chain(read.map(|edge| (edge.source, edge.target, edge.delay)));
    edges.filter_map(|(source, target, delay)| Some((source, target, delay?)))
}

/// See [`GroupSettings::own_delays`].
pub(super) fn own_delays(group: &Group) -> Option<u32> {
    let mut hasher = None;
    for (source, target, delay) in delayed_edges(group) {
        let hasher = hasher.get_or_insert_with(crc32fast::Hasher::new);
        hasher.update(&source.to_le_bytes());
        hasher.update(&target.to_le_bytes());
        hasher.update(&delay.to_le_bytes());
    }
    hasher.map(crc32fast::Hasher::finalize)
}

/// How a checkpoint gives a `delay` that is written for `group`.
pub(super) fn saved_delay(group: &Group, delay: &Param, clock: &Clock) -> SavedDelay {
    match delay.as_number() {
        Some(time) if delayed_edges(group).next().is_none() => {
            SavedDelay::Uniform(clock.nearest(Millis(time)))
        }
        _ => SavedDelay::Written(Node::of(delay).map_or(String::new(), |node| node.to_string())),
    }
}

/// The delays of the signals that can be in flight after so many `steps`.
fn periods(group: &Group, census: &Census, steps: Steps, clock: &Clock) -> Vec<Period> {
    let inherited = group.inherited_delays.iter().map(|period| {
        let delay = match &period.delay {
            EarlierDelay::Absent => SavedDelay::Absent,
            EarlierDelay::Uniform(delay) => SavedDelay::Uniform(*delay),
            EarlierDelay::Written(delay) => saved_delay(group, delay, clock),
        };
        (period.from, delay)
    });
    let as_wired = (0, saved_delay(group, &group.delay, clock));
    let changes = group.delay_changes.iter().filter(|(at, _)| *at < steps);
    let changes = changes.map(|(at, delay)| (at.0 as i64, SavedDelay::Uniform(*delay)));
    let period = |(from, delay): (i64, _)| Period {
        from: from.saturating_sub(steps.0 as i64),
        delay,
    };
    let mut periods = Vec::from_iter(inherited.chain([as_wired]).chain(changes).map(period));
    let oldest = -(group.longest_delay(census) as i64);
    let ended = periods[1..].partition_point(|next| next.from <= oldest);
    periods.split_off(ended)
}

/// The settings of a `checkpoint` of version 0.1.0, which has none, from the scenario beside it.
/// `plan` supplies the models.
pub(super) fn recover(checkpoint: &Path, header: &Header, plan: &Plan) -> Option<Settings> {
    let Body::Network(saved) = &header.body else {
        return None;
    };
    let path = checkpoint.with_file_name("scenario.ron");
    let text = read_text(&path).ok()?;
    if crc32fast::hash(text.as_bytes()) != header.scenario_checksum {
        return None;
    }
    let mut tree = Node::parse("scenario.ron", text, path.parent()?.to_owned()).ok()?;
    let start = tree.remove("start_from");
    tree.remove("experiment");
    let earlier = (plan.checker)("", tree, &plan.registry, &[]).ok()?;
    let censuses = earlier.network.groups.iter().map(|group| {
        let own = delayed_edges(group).fold(0.0, |most, (.., delay)| delay.max(most));
        let longest = earlier.clock.nearest(Millis(group.delay.bounds().1 + own));
        Census {
            most_per_target: 1,
            greatest_delay: u32::try_from(longest.0).unwrap_or(u32::MAX),
            ..Census::EMPTY
        }
    });
    let layout = Layout::new(&earlier.network, &[censuses.collect()]).ok()?;
    let mut settings = earlier.settings_after(Steps(saved.step), &layout);
    let learned = start
        .and_then(|start| learned_before(&start))
        .unwrap_or_default();
    for (index, (own, collection)) in settings
        .collections
        .iter_mut()
        .zip(&saved.collections)
        .enumerate()
    {
        // That version drew the same numbers at every event.
        (own.models.iter_mut()).for_each(|model| model.redraws = Default::default());
        let mut events = earlier
            .events
            .iter()
            .take_while(|event| event.at.0 < saved.step);
        own.is_learned |= collection.is_group
            && learned.contains(&collection.name)
            && !events.any(|event| event.collection == index && event.sets_weights());
    }
    Some(settings)
}

/// The plastic groups whose weights a run of version 0.1.0 took over with this `start_from`.
fn learned_before(start_from: &Node) -> Option<Vec<String>> {
    let source: super::Source = start_from.read().ok()?;
    let Body::Network(Network { collections, .. }) =
        Reader::open(source.path.as_ref()).ok()?.0.body
    else {
        return None;
    };
    let plastic = collections
        .into_iter()
        .filter(|c| c.is_group && c.model.is_some());
    let is_taken = |name: &String| source.only.as_ref().is_none_or(|only| only.contains(name));
    Some(plastic.map(|group| group.name).filter(is_taken).collect())
}
