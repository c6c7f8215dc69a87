//! What a rule does to its own synapses in a step.

use super::drafts::SEND_COLUMN;
use super::rounds::Conflict;
use super::rule::Rule;
use crate::models::equations::moment::Moment;
use crate::models::equations::state::FLUSH_INTERVAL;
use crate::prelude::*;

impl Rule {
    /// Integrates up to the clock's step.
    #[inline]
    pub(super) fn advance(&mut self, clock: &Clock, synapses: &mut Synapses) {
        self.settle(synapses);
        let advance = &mut self.stages.advance;
        if !advance.parts.is_empty() {
            let moment = Moment::up_to(clock.step(), clock);
            (self.table).run(advance, (&self.layout, None), moment, synapses);
            if moment.step.0.is_multiple_of(FLUSH_INTERVAL) {
                for &column in advance.parts.iter().flat_map(|part| &part.written) {
                    self.table.columns[column].values.flush_negligible();
                }
            }
        }
        self.table.age += 1;
    }

    /// Sorts the step's arrivals into rounds, and says whether there are any to answer.
    #[inline]
    pub(super) fn plan_arrivals(&mut self, synapses: &Synapses) -> Result<bool, String> {
        if synapses.arrivals().is_empty() {
            return Ok(false);
        }
        self.note_arrivals(synapses.arrive_together());
        self.settle(synapses);
        let conflict = match &self.stages.on_pre {
            stage if stage.parts.is_empty() => return Ok(false),
            stage if !stage.ends.in_turn.is_empty() => Conflict::Target,
            _ if !synapses.arrive_together() => Conflict::Synapse,
            _ => Conflict::None,
        };
        self.rounds
            .plan_arrivals((synapses, &self.layout), conflict)
            .map(|()| true)
    }

    /// Runs `on_pre` on the rounds that were planned.
    pub(super) fn answer_arrivals(&mut self, clock: &Clock, synapses: &mut Synapses) {
        let (stage, table, sent) = (&mut self.stages.on_pre, &mut self.table, &mut self.sent);
        let (reads_send, sets_send) = (stage.reads(SEND_COLUMN), stage.writes(SEND_COLUMN));
        sent.clear();
        sent.resize(usize::from(sets_send) * synapses.arrivals().len(), 0.0);
        for (round, repeat) in self.rounds.all().iter().zip(0..) {
            let numbers = round.arrivals.iter().map(|number| *number as usize);
            if reads_send {
                let copy = table.columns[SEND_COLUMN].copy_of(numbers.len());
                for (send, number) in copy.iter_mut().zip(numbers.clone()) {
                    *send = synapses.arrivals()[number].weight;
                }
            }
            let rows = (&self.layout, Some(&round.listed));
            table.run(stage, rows, Moment::now(clock).repeated(repeat), synapses);
            if sets_send {
                let sends = numbers.zip(&table.columns[SEND_COLUMN].copy);
                sends.for_each(|(number, send)| sent[number] += send);
            }
        }
        for (number, sent) in sent.iter().enumerate() {
            synapses.set_arrival_weight(number, sent / synapses.arrivals()[number].amount);
        }
    }

    /// Delivers the sum of `send` in place of the arrivals, if the rule has one.
    #[inline]
    pub(super) fn send_sums(&mut self, clock: &Clock, synapses: &mut Synapses) {
        if self.sums_send {
            self.settle(synapses);
            (0..synapses.arrivals().len()).for_each(|it| synapses.set_arrival_weight(it, 0.0));
            for sum in self.stages.sums.iter_mut().filter(|sum| sum.end.is_none()) {
                sum.run(&mut self.table, &self.layout, Moment::now(clock), synapses);
            }
        }
    }

    /// Sorts the spikes of the `targets` into rounds, and says whether there are any to answer.
    #[inline]
    pub(super) fn plan_spikes(
        &mut self,
        targets: &Outputs,
        synapses: &Synapses,
    ) -> Result<bool, String> {
        self.settle(synapses);
        let conflict = match &self.stages.on_post {
            stage if stage.parts.is_empty() => return Ok(false),
            stage if stage.ends.in_turn.is_empty() => Conflict::None,
            _ => Conflict::Target,
        };
        self.rounds
            .plan_spikes(targets, (synapses, &self.layout), conflict)?;
        Ok(!self.rounds.all().is_empty())
    }

    /// Runs `on_post` on the rounds that were planned.
    pub(super) fn answer_spikes(&mut self, clock: &Clock, synapses: &mut Synapses) {
        for (round, repeat) in self.rounds.all().iter().zip(0..) {
            let (rows, moment) = ((&self.layout, Some(&round.listed)), Moment::now(clock));
            (self.table).run(
                &mut self.stages.on_post,
                rows,
                moment.repeated(repeat),
                synapses,
            );
        }
    }
}
