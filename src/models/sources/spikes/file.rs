//! The spike trains of a file, and which unit plays each.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::Spikes;
use crate::data::recordings::{self, Address, Request, Role, bins};
use crate::data::text::some_of;
use crate::data::units::TimeUnit as StatedUnit;
use crate::prelude::*;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum TimeUnit {
    S,
    Ms,
    Us,
    Steps,
}

/// Times in ms, for one unit or for all.
pub(super) struct Train {
    pub unit: Option<usize>,
    pub times: Vec<f64>,
}

impl Spikes {
    pub(super) fn read(&self, path: &FilePath, context: &Context) -> Result<Vec<Train>, Invalid> {
        let address = Address::new(path.as_ref(), self.variable.as_deref());
        let request = Request {
            each_unit: true,
            ..Request::new(Role::Times)
        };
        let recording = recordings::read(&address, &request);
        let recording = recording.map_err(|cause| Invalid::new("path", cause))?;
        (recording.notes.iter()).for_each(|note| context.note(format!("{address}: {note}")));
        if recording.trials.iter().all(Vec::is_empty) {
            context.note(format!("{address} holds no spikes."));
        }
        let dt = context.clock().dt().0;
        let millis = self.millis_per_unit(recording.time_unit, dt)?;
        let units = self.units(recording.ids, recording.trials.len(), context)?;
        let train = |(unit, times): (Option<usize>, Vec<f64>)| {
            let steps = bins::positions(&times, 0.0, dt / millis);
            let times = steps.into_iter().map(|steps| steps * dt).collect();
            Train { unit, times }
        };
        let played = units.into_iter().zip(recording.trials);
        Ok((played
            .filter_map(|(unit, times)| Some((unit.played_by()?, times)))
            .map(train))
        .collect())
    }

    fn millis_per_unit(&self, stated: Option<StatedUnit>, dt: f64) -> Result<f64, Invalid> {
        let told = self.time_unit.map(|unit| match unit {
            TimeUnit::S => StatedUnit::SECONDS,
            TimeUnit::Ms => StatedUnit::Millis(1.0),
            TimeUnit::Us => StatedUnit::Millis(0.001),
            TimeUnit::Steps => StatedUnit::Samples,
        });
        let stated = StatedUnit::unless_unclear(stated, told.is_some(), "`time_unit`")
            .map_err(|cause| Invalid::new("path", cause))?;
        let cause = match (told, stated) {
            (Some(told), Some(stated)) if told != stated => {
                format!("the file gives its times in {stated}")
            }
            (None, Some(StatedUnit::Samples)) => {
                "the file counts samples; `Steps` says that each is one step long".to_owned()
            }
            _ => {
                return Ok(match told.or(stated) {
                    None => 1.0,
                    Some(StatedUnit::Millis(millis)) => millis,
                    Some(_) => dt,
                });
            }
        };
        Err(Invalid::new("time_unit", cause))
    }

    /// Who plays each of the file's `trains`, which may have `ids`.
    fn units(
        &self,
        ids: Option<Vec<i128>>,
        trains: usize,
        context: &Context,
    ) -> Result<Vec<Player>, Invalid> {
        let size = context.size();
        let is_told = !self.ids.is_empty() || self.first_id.is_some();
        let ids = match ids {
            Some(ids) => ids,
            None if trains == size && !is_told => return Ok((0..size).map(Player::Unit).collect()),
            None if trains == 1 && !is_told => {
                if size > 1 {
                    context.note("The file names no units, so each plays all of its spikes.");
                }
                return Ok(vec![Player::All]);
            }
            None if is_told => (0..trains as i128).collect(),
            None => {
                let cause = format!(
                    "it holds {trains} trains, and there are {size} units; choose them with `ids`, from 0"
                );
                return Err(Invalid::new("path", cause));
            }
        };
        let own: Vec<i128> = match (&self.ids[..], self.first_id) {
            ([], None) if let Some(names) = ids_of_nodes(context) => names,
            ([], first) => (first.unwrap_or(0).into()..).take(size).collect(),
            (_, Some(_)) => return Err(Invalid::new("first_id", "give either this or `ids`")),
            (listed, None) if listed.len() == size => listed.iter().map(|&id| id.into()).collect(),
            (listed, None) => {
                let cause = format!(
                    "needs one for each of the {size} units, and has {}",
                    listed.len()
                );
                return Err(Invalid::new("ids", cause));
            }
        };
        let unit_of: HashMap<i128, usize> = own.iter().copied().zip(0..).collect();
        if unit_of.len() < size {
            return Err(Invalid::new("ids", "an id is listed twice"));
        }
        let player = |id| {
            unit_of
                .get(id)
                .map_or(Player::Nobody, |&unit| Player::Unit(unit))
        };
        let others = ids.iter().filter(|id| !unit_of.contains_key(id));
        let others: Vec<String> = others.map(i128::to_string).collect();
        let (played, listed) = (ids.len() - others.len(), some_of(&others));
        match others.len() {
            0 => {}
            _ if is_told && played > 0 => {
                context.note(format!("The spikes of the ids {listed} are not played."))
            }
            _ if !is_told && ids.len() == size && ids_of_nodes(context).is_none() => {
                context.note(format!(
                    "Its {size} units play the file's {size} ids in their order, from {}.",
                    ids[0]
                ));
                return Ok((0..size).map(Player::Unit).collect());
            }
            _ => {
                let cause = format!(
                    "no unit plays the spikes of the ids {listed}; give each unit's id in `ids`, \
                     or that of unit 0 as `first_id`"
                );
                return Err(Invalid::new("path", cause));
            }
        }
        if !self.ids.is_empty() && played < size {
            context.note(format!(
                "{} of the `ids` have no spikes in the file.",
                size - played
            ));
        }
        Ok(ids.iter().map(player).collect())
    }
}

/// The names of the population's nodes, if it is made from a graph whose names are numbers.
fn ids_of_nodes(context: &Context) -> Option<Vec<i128>> {
    let nodes = &context.names?.graph.as_ref()?.nodes;
    nodes.iter().map(|name| name.parse().ok()).collect()
}

#[derive(Clone, Copy)]
enum Player {
    All,
    Unit(usize),
    Nobody,
}

impl Player {
    /// As [`Train::unit`], unless the train is not played.
    fn played_by(self) -> Option<Option<usize>> {
        match self {
            Self::All => Some(None),
            Self::Unit(unit) => Some(Some(unit)),
            Self::Nobody => None,
        }
    }
}
