//! Treats what differs from the saved run as events at step 0 would be treated.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::settings::{own_delays, saved_delay};
use crate::engine::param::Param;
use crate::engine::registry::Checked;
use crate::engine::time::Steps;
use crate::network::delays::{EarlierDelay, InheritedDelay};
use crate::record::settings::{GroupSettings, ModelSettings, Period, SavedDelay, Settings};
use crate::scenario::plan::{Earlier, Plan, Signals, StartFrom, Stranded, TraceRoute};
use crate::scenario::setting::Setting;
use crate::syntax::Node;

/// After so many time constants, what is left of a trace is below the rounding of its first value.
const TAUS_TO_VANISH: f64 = 40.0;

/// Fills in `start`, and gives the groups of `plan` the delays that they inherit.
pub(super) fn bridge(settings: &Settings, start: &mut StartFrom, plan: &mut Plan) {
    let mut is_taken = vec![false; plan.network.collections().len()];
    for (recipient, saved) in start.recipients.iter().zip(&settings.collections) {
        if let Some(collection) = *recipient {
            is_taken[collection] = true;
            for model in &saved.models {
                start.earlier.extend(earlier_model(model, collection, plan));
            }
        }
    }
    if start.signals != Signals::Keep {
        return;
    }
    let before = match_groups(settings, plan);
    for (index, saved) in before.iter().enumerate() {
        let group = &plan.network.groups[index];
        if let Some(saved) = saved.filter(|saved| is_taken[group.to] && saved.tau != group.tau) {
            let tau = saved.tau;
            start.earlier.push(Earlier::Tau { group: index, tau });
            plan.network.groups[index].own_trace = true;
        }
        let source = plan.network.groups[index].from;
        if is_taken[source]
            && let Err(cause) = inherit_delays(index, *saved, settings, plan)
        {
            start.stranded.push(Stranded { source, cause });
        }
    }
    start.traces = route_traces(&before, plan);
    plan.notes.extend(note_on_missing_groups(settings, &before));
}

fn parse(text: &str) -> Option<Node> {
    Node::parse("checkpoint", text.to_owned(), PathBuf::new()).ok()
}

/// The model of `collection` with the `saved` values, if they differ and an event could set them.
fn earlier_model(saved: &ModelSettings, collection: usize, plan: &mut Plan) -> Option<Earlier> {
    let models = plan.network.models(collection);
    let is_same = |own: &Checked| own.node().to_string() == saved.parameters;
    if saved.redraws.is_first() && models.iter().any(is_same) {
        return None;
    }
    let mut values = parse(&saved.parameters)?;
    let number = (models.iter()).position(|own| Some(own.model.name()) == values.name())?;
    let (own, models) = (&models[number], models.to_vec());
    let (rows, node) = (own.model.parameters(), own.node());
    let names = Vec::from_iter(values.items().iter().filter_map(|item| item.0.clone()));
    for name in names {
        let is_fixed = rows.iter().any(|row| row.fixed && row.name == name);
        if is_fixed || node.get(&name).is_none() {
            values.remove(&name);
        }
    }
    let setting = Setting {
        collection,
        number,
        values: &values,
    };
    // The notes are about this scenario's values.
    let notes = plan.notes.len();
    let checked = setting.check(&models, &mut None, plan);
    plan.notes.truncate(notes);
    let mut model = checked.ok()?;
    model.redraws = saved.redraws.clone();
    Some(Earlier::Model {
        collection,
        number,
        model,
    })
}

/// For each group, the saved one that it continues: that with its name and its ends. Failing that,
/// if one group between its ends is new and one is gone, it has been renamed.
fn match_groups<'a>(settings: &'a Settings, plan: &Plan) -> Vec<Option<&'a GroupSettings>> {
    #[derive(Default)]
    struct Between<'a> {
        saved: BTreeMap<&'a str, &'a GroupSettings>,
        new: Vec<usize>,
    }
    let network = &plan.network;
    let mut by_ends: BTreeMap<[&str; 2], Between<'a>> = BTreeMap::new();
    for saved in &settings.groups {
        let between = by_ends.entry([&saved.from, &saved.to]).or_default();
        between.saved.insert(&saved.name, saved);
    }
    let mut matched = Vec::new();
    for (index, group) in network.groups.iter().enumerate() {
        let ends = [group.from, group.to].map(|end| network.name(end));
        let between = by_ends.entry(ends).or_default();
        matched.push(between.saved.remove(group.name.as_str()));
        between
            .new
            .extend(matched[index].is_none().then_some(index));
    }
    for Between { saved, new } in by_ends.into_values() {
        if let ([index], 1) = (&new[..], saved.len()) {
            matched[*index] = saved.into_values().next();
        }
    }
    matched
}

fn has_delays(group: &GroupSettings) -> bool {
    let mut delays = group.delays.iter().map(|period| &period.delay);
    delays.any(|delay| *delay != SavedDelay::Uniform(Steps(0)))
}

fn note_on_missing_groups(
    settings: &Settings,
    before: &[Option<&GroupSettings>],
) -> Option<String> {
    let kept: std::collections::BTreeSet<_> = before.iter().flatten().map(|g| &g.name).collect();
    let missing = settings
        .groups
        .iter()
        .filter(|group| !kept.contains(&group.name));
    let names = missing
        .filter(|group| has_delays(group))
        .map(|group| &group.name);
    let names = crate::scenario::notes::list(names)?;
    Some(format!(
        "This scenario does not have {names}, so nothing that was on its way there arrives."
    ))
}

/// Lets the signals in flight through the group `index` keep the delays that they left with.
fn inherit_delays(
    index: usize,
    saved: Option<&GroupSettings>,
    settings: &Settings,
    plan: &mut Plan,
) -> Result<(), String> {
    let group = &plan.network.groups[index];
    let as_wired = saved_delay(group, &group.delay, &plan.clock);
    let inherited = match saved {
        Some(saved) => {
            let has_same_edges = saved.own_delays == own_delays(group);
            let inherit = |period: &Period| {
                let delay = match &period.delay {
                    SavedDelay::Absent => EarlierDelay::Absent,
                    SavedDelay::Uniform(delay) => EarlierDelay::Uniform(*delay),
                    SavedDelay::Written(text) => {
                        let delay = parse(text).and_then(|node| node.read::<Param>().ok());
                        EarlierDelay::Written(delay.filter(|_| has_same_edges)?)
                    }
                };
                let from = period.from;
                Some(InheritedDelay { from, delay })
            };
            let is_sound = saved.delays.is_sorted_by_key(|period| period.from)
                && saved.delays.iter().all(Period::is_possible);
            let inherited = saved.delays.iter().map(inherit).collect::<Option<Vec<_>>>();
            let inherited = inherited.filter(|_| is_sound).ok_or_else(|| {
                let name = &group.name;
                format!("signals are in flight through \"{name}\", whose edges had other delays")
            })?;
            if saved.delays.iter().all(|period| period.delay == as_wired) {
                return Ok(());
            }
            inherited
        }
        None => {
            let source = plan.network.name(group.from);
            let mut siblings = settings.groups.iter().filter(|other| other.from == source);
            if as_wired == SavedDelay::Uniform(Steps(0)) || !siblings.any(has_delays) {
                return Ok(());
            }
            let delay = EarlierDelay::Absent;
            vec![InheritedDelay { from: -1, delay }]
        }
    };
    let group = &mut plan.network.groups[index];
    (group.inherited_delays, group.tracked) = (inherited, true);
    Ok(())
}

/// Groups with the same channels and `tau` share one trace, which cannot be taken apart again.
fn route_traces(before: &[Option<&GroupSettings>], plan: &Plan) -> Vec<TraceRoute> {
    let groups = &plan.network.groups;
    // When an event first sets each group's `tau`.
    let mut changed_at = vec![f64::INFINITY; groups.len()];
    for event in plan.events.iter().rev().filter(|e| e.at < plan.duration) {
        if let (Some(_), Some(group)) =
            (event.new_tau(), plan.network.group_index(event.collection))
        {
            changed_at[group] = plan.clock.millis(event.at).0;
        }
    }
    let mut sharers: BTreeMap<[usize; 2], Vec<usize>> = BTreeMap::new();
    for (index, saved) in before.iter().enumerate() {
        if let Some(saved) = saved {
            let inlet = [groups[index].to, saved.inlet];
            sharers.entry(inlet).or_default().push(index);
        }
    }
    let route = |([population, saved_inlet], mut sharers): ([usize; 2], Vec<usize>)| {
        let saved_tau = before[sharers[0]].and_then(|saved| saved.tau);
        // The group that changes last comes first.
        let steady_until = |index: &usize| match groups[*index].tau == saved_tau {
            true => changed_at[*index],
            false => -1.0,
        };
        sharers.sort_by(|a, b| steady_until(b).total_cmp(&steady_until(a)));
        let first = &groups[sharers[0]];
        let lasts = TAUS_TO_VANISH * first.tau.map_or(0.0, |tau| tau.0);
        let parts_from = |index: &&usize| {
            let group = &groups[**index];
            (group.tau, group.channel) != (first.tau, first.channel)
                || changed_at[**index].min(changed_at[sharers[0]]) <= lasts
        };
        let group = match sharers[1..].iter().find(parts_from) {
            Some(other) if saved_tau.is_some() => Err(format!(
                "\"{}\" and \"{}\" had one trace, and here they differ in `tau` or channel",
                first.name, groups[*other].name
            )),
            _ => Ok(sharers[0]),
        };
        TraceRoute {
            population,
            saved_inlet,
            group,
        }
    };
    sharers.into_iter().map(route).collect()
}
