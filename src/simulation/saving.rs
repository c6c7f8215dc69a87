//! A simulation's part of a checkpoint: for each holder, each shard's outline and state.
//!
//! One holder is in memory at a time, and a rank reads the state of its own units only.

use super::Simulation;
use super::restore::Origin;
use super::shard::Shard;
use super::snapshot::{HolderState, Outline};
use crate::data::whole::Sink;
use crate::record::checkpoint::{self, Holder, Network, Reader};
use crate::scenario::start_from::StartFrom;
use crate::{Error, Result};

impl Shard {
    fn frames(&mut self, holder: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        checkpoint::encode(&self.outline(holder), &mut bytes)?;
        checkpoint::encode(&self.state(holder).map_err(Error::input)?, &mut bytes)?;
        Ok(bytes)
    }
}

impl Simulation {
    /// What a checkpoint's header says of the network, whose recorders have written so many `rows`.
    pub(crate) fn describe(&self, rows: Vec<u64>) -> Network {
        let network = &self.plan.network;
        let holder = |holder| Holder {
            name: network.name(holder).to_owned(),
            is_group: network.group(holder).is_some(),
            size: self.size(holder),
            model: (network.models(holder).first()).map(|first| first.model.name().to_owned()),
            spiking: (network.populations.get(holder)).is_some_and(|p| p.ports.spiking),
        };
        Network {
            step: self.step,
            dt: self.plan.clock.dt().0,
            shards: self.threads(),
            holders: network.holders().map(holder).collect(),
            rows,
        }
    }

    /// Refuses if a checkpoint would not hold all of the state.
    pub(crate) fn check_savable(&self) -> Result<()> {
        let checked = self.team.shards.iter().try_for_each(Shard::refuse_unsaved);
        self.team.ranks.agree(checked.map_err(Error::input))
    }

    /// Gives `start`, and then the state of all ranks, to the first rank's `sink`.
    pub(crate) fn save(&mut self, start: &[u8], sink: Sink) -> Result<()> {
        self.check_savable()?;
        let ranks = self.team.ranks.clone();
        ranks.on_first(|| sink(start))?;
        for holder in self.plan.network.holders() {
            let own = self.team.each(|shard| shard.frames(holder))?;
            let own: Vec<Vec<u8>> = ranks.agree(own.into_iter().collect())?;
            let mut written = Ok(());
            if ranks.is_first() {
                written = own.iter().try_for_each(|frames| sink(frames));
            }
            let write = |frames: Vec<u8>| {
                if written.is_ok() {
                    written = sink(&frames);
                }
            };
            ranks.funnel(|| own.concat(), write);
            ranks.agree(written)?;
        }
        Ok(())
    }

    /// Goes on from a checkpoint of the same scenario. No step may have been made yet.
    pub(crate) fn resume(&mut self, saved: &Network, mut reader: Reader) -> Result<()> {
        let own = self.describe(Vec::new());
        if saved.holders != own.holders || saved.step > self.plan.duration.0 {
            return Err(reader.refuse("the checkpoint is of another network than the scenario's"));
        }
        self.jump_to(saved.step);
        for holder in self.plan.network.holders() {
            self.load(&mut reader, saved.shards, holder, Origin::SameRun)?;
        }
        self.team.ranks.agree(reader.finish())
    }

    /// Takes over the state of another run, at step 0.
    pub(super) fn start_from(&mut self, start: &StartFrom) -> Result<()> {
        let (ranks, saved) = (self.team.ranks.clone(), &*start.saved);
        let opened = Reader::open(&start.checkpoint).and_then(|(header, reader)| {
            match matches!(&header.body, checkpoint::Body::Network(now) if now == saved) {
                true => Ok(reader),
                false => Err(reader.refuse("the checkpoint changed while it was in use")),
            }
        });
        let mut reader = ranks.agree(opened)?;
        let origin = Origin::OtherRun { steps: saved.step };
        for heir in &start.heirs {
            match heir {
                Some(heir) => self.load(&mut reader, saved.shards, *heir, origin)?,
                None => {
                    let skip = |_| reader.skip().and_then(|()| reader.skip());
                    ranks.agree((0..saved.shards).try_for_each(skip))?;
                }
            }
        }
        Ok(())
    }

    /// Gives `holder` the state in the next frames.
    fn load(
        &mut self,
        reader: &mut Reader,
        shards: usize,
        holder: usize,
        origin: Origin,
    ) -> Result<()> {
        let saved = (self.team.ranks).agree(self.read_holder(reader, shards, holder))?;
        let restored = self.restore_holder(holder, &saved, origin);
        restored.map_err(|cause| reader.refuse(cause))
    }

    fn read_holder(
        &self,
        reader: &mut Reader,
        shards: usize,
        holder: usize,
    ) -> Result<HolderState> {
        let own = &self.team.shards;
        let wanted = own[0].indices(holder).start..own[own.len() - 1].indices(holder).end;
        let is_exported = (self.layout.populations.get(holder)).is_some_and(|p| p.exported);
        let mut saved = HolderState::default();
        for shard in 0..shards {
            let mut outline: Outline = reader.read()?;
            let units = outline.units.clone();
            if units.start != saved.outline.units.end || units.end < units.start {
                return Err(reader.damaged("its parts do not follow each other"));
            }
            (outline.in_flight).retain(|s| is_exported || wanted.contains(&(s.unit as usize)));
            saved.outline.append(outline);
            // A rank with none of the units still needs the counters, which every shard has.
            let overlaps = units.start.max(wanted.start) < units.end.min(wanted.end);
            let is_needed = overlaps || (wanted.is_empty() && shard == 0);
            if !is_needed && !units.is_empty() {
                reader.skip()?;
                continue;
            }
            let state: HolderState = reader.read()?;
            if state.units != units {
                return Err(reader.damaged("its parts do not belong together"));
            } else if is_needed {
                saved.append(state);
            }
        }
        Ok(saved)
    }
}
