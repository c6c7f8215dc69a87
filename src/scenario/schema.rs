//! A scenario file as it is written. Models stay trees until the registry gives them a type.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smol_str::SmolStr;

use crate::engine::param::{OneOrEach, Param};
use crate::engine::time::Millis;
use crate::network::wiring::ConnectionRule;
use crate::syntax::{Invalid, Node};

/// The version of the scenario format.
pub(super) const VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename = "Scenario")]
pub(super) struct Written {
    pub version: u32,
    #[serde(default = "one")]
    pub seed: u64,
    #[serde(default)]
    pub trial: u64,
    #[serde(default = "one_ms")]
    pub dt: Millis,
    pub duration: Millis,
    /// Models that the scenario defines for itself.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub models: BTreeMap<String, Node>,
    #[serde(default)]
    pub graphs: BTreeMap<String, Node>,
    #[serde(default)]
    pub neurons: BTreeMap<String, Population>,
    #[serde(default)]
    pub plants: BTreeMap<String, Population>,
    #[serde(default)]
    pub sources: BTreeMap<String, Population>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub subsets: BTreeMap<String, Subset>,
    #[serde(default)]
    pub loops: BTreeMap<String, Loop>,
    #[serde(default)]
    pub synapses: BTreeMap<String, Group>,
    #[serde(default)]
    pub events: Events,
    #[serde(default)]
    pub record: IndexMap<String, Recorder>,
    pub start_from: Option<Node>,
    pub trials: Option<Node>,
    pub sweep: Option<Node>,
    pub measures: Option<Node>,
    pub experiment: Option<Node>,
}

impl Written {
    /// Its tree, with the defaults that have been filled in so far.
    pub(super) fn tree(&self) -> Result<Node, Invalid> {
        Ok(Node::of(self)?.named("Scenario").without_nones())
    }
}

fn one<T: From<u8>>() -> T {
    T::from(1)
}

fn one_ms() -> Millis {
    Millis(1.0)
}

fn yes() -> bool {
    true
}

fn unit_weight() -> Param {
    1.0.into()
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Population {
    pub size: Option<usize>,
    pub nodes: Option<String>,
    pub model: Node,
    #[serde(default)]
    pub with: Vec<Node>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub attributes: BTreeMap<String, Node>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub initial: Initial,
}

/// First values, by the name of their variable.
pub(super) type Initial = BTreeMap<String, Node>;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Subset {
    pub of: String,
    #[serde(rename = "where", skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    /// Indices, or names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub units: Option<Vec<Node>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Group {
    pub from: String,
    pub to: String,
    pub rule: Node,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wrap: Option<OneOrEach<Option<f64>>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub initial: Initial,
    #[serde(default = "unit_weight")]
    pub weight: Param,
    pub delay: Option<Param>,
    pub tau: Option<Millis>,
    #[serde(default = "one")]
    pub reliability: f64,
    pub output: Option<usize>,
    /// A number, or `Each`.
    pub channel: Option<Node>,
    /// A named input of the target, in place of a channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub into: Option<String>,
    #[serde(default = "yes")]
    pub autapses: bool,
    #[serde(default = "yes")]
    pub multapses: bool,
    #[serde(default)]
    pub frozen: bool,
    /// A rule, or a list of them.
    pub plasticity: Option<Node>,
}

impl Group {
    pub(super) fn one_to_one(from: &str, to: &str) -> Result<Self, Invalid> {
        Ok(Self {
            from: from.to_owned(),
            to: to.to_owned(),
            rule: Node::of(&ConnectionRule::OneToOne)?,
            radius: None,
            wrap: None,
            initial: Initial::new(),
            weight: unit_weight(),
            delay: None,
            tau: None,
            reliability: 1.0,
            output: None,
            channel: None,
            into: None,
            autapses: true,
            multapses: true,
            frozen: false,
            plasticity: None,
        })
    }
}

/// One-to-one synapses around some populations. Each value is for all legs, or a list by leg.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Loop {
    pub through: Vec<String>,
    pub weight: Option<OneOrEach<Param>>,
    pub delay: Option<OneOrEach<Param>>,
    pub tau: Option<OneOrEach<Option<Millis>>>,
}

/// A list that can be very long, and so shares what it can with the tree that it was read from.
#[derive(Clone, Default)]
pub(super) struct Events {
    pub list: Vec<Event>,
    /// For each: whether it has no default to be filled in, and names no file.
    are_complete: Vec<bool>,
    tree: Option<Node>,
}

impl<'de> Deserialize<'de> for Events {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let tree = Node::deserialize(deserializer)?;
        let items = tree.list_items().map_err(Invalid::raise)?;
        let mut events = Self::default();
        events.list.reserve_exact(items.len());
        for (index, (_, node)) in items.iter().enumerate() {
            let event = node
                .read()
                .map_err(|invalid| invalid.under(index).raise())?;
            let is_plain = matches!(&event, Event::Set { values, .. } if !values.holds_text());
            events.are_complete.push(is_plain && node.has_fields());
            events.list.push(event);
        }
        events.tree = Some(tree);
        Ok(events)
    }
}

impl Serialize for Events {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Listed<'a>(&'a Event, Option<&'a Node>);
        impl Serialize for Listed<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self.1 {
                    Some(node) => node.serialize_as_is(serializer),
                    None => self.0.serialize(serializer),
                }
            }
        }
        let items = match &self.tree {
            Some(tree) if !self.are_complete.contains(&false) => {
                return tree.serialize_as_is(serializer);
            }
            tree => tree.as_ref().map_or(&[][..], Node::items),
        };
        let all = self.list.iter().zip(items).zip(&self.are_complete);
        serializer.collect_seq(
            all.map(|((event, (_, node)), is_complete)| Listed(event, is_complete.then_some(node))),
        )
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Event {
    Set {
        at: Millis,
        target: SmolStr,
        part: Option<SmolStr>,
        values: Node,
    },
    Add {
        at: Millis,
        target: SmolStr,
        variable: SmolStr,
        amount: OneOrEach<Param>,
        /// Indices, or names of a graph's nodes.
        units: Option<Vec<Node>>,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Recorder {
    pub from: String,
    pub variable: String,
    pub every: Option<Millis>,
    /// Indices, or names of a graph's nodes.
    pub units: Option<Vec<Node>>,
}
