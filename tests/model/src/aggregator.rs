//! The voting pallet, after its `sealing`, `signing`, `skipping` and `settlement` modules.

use crate::{BATCHES, Batch, Content, LAST_ROUND, ROUNDS, Round};
use std::ops::Range;

/// A round that missed its deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Skipped {
    pub round: Round,
    /// The batches that were undelivered at the deadline, as the ends of a range.
    pub disputed: (usize, usize),
    /// Some chain was ahead of another when the skip was signed.
    pub reached: bool,
    pub revoked: bool,
}

/// The aggregator's state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Aggregator {
    /// What the invocation was admitted as.
    pub(crate) admitted: Option<Content>,
    pub(crate) office: Option<Round>,
    next_round: Round,
    /// Each sealed batch, under its current header.
    pub(crate) headers: [Option<Batch>; BATCHES],
    /// Whether that header has its certificate here.
    pub(crate) certified: [bool; BATCHES],
    /// The rounds under which each batch was ever up for signing. A dishonest voter can add the last signature in
    /// private, so any of these may have a certificate that the aggregator never sees.
    pub(crate) requested: [[bool; ROUNDS]; BATCHES],
    pub(crate) overdue: Option<Skipped>,
    pub(crate) skips: [Option<Skipped>; ROUNDS],
    pub(crate) acknowledged: [usize; 2],
}

impl Aggregator {
    /// The contents of the sealed batches.
    pub fn contents(&self) -> [Option<Content>; BATCHES] {
        self.headers.map(|header| Some(header?.content))
    }

    /// How many batches are acknowledged on every chain.
    pub fn settled(&self) -> usize {
        self.acknowledged[0].min(self.acknowledged[1])
    }

    pub(crate) fn delivered(&self) -> usize {
        self.acknowledged[0].max(self.acknowledged[1])
    }

    fn undelivered(&self) -> Range<usize> {
        self.delivered()..self.headers.iter().flatten().count()
    }

    pub(crate) fn unsealed(&self) -> impl Iterator<Item = Content> {
        self.admitted.into_iter().chain([Content::Signed]).filter(|&x| !self.contents().contains(&Some(x)))
    }

    pub(crate) fn elect(&mut self) -> Option<()> {
        (self.next_round <= LAST_ROUND).then_some(())?;
        self.office = Some(self.next_round);
        self.next_round += 1;
        self.take_over_skipped_batches();
        Some(())
    }

    pub(crate) fn seal(&mut self, content: Content) -> Option<()> {
        let (round, index) = (self.office.filter(|_| self.overdue.is_none())?, self.undelivered().end);
        let parent = self.headers.iter().flatten().last().map(|header| header.content);
        self.request(Batch { index, parent, content, round });
        Some(())
    }

    pub(crate) fn certify(&mut self, index: usize) -> Option<()> {
        self.undelivered().contains(&index).then(|| self.certified[index] = true)
    }

    pub(crate) fn miss_deadline(&mut self) -> Option<()> {
        let office = self.office.filter(|_| self.overdue.is_none())?;
        let Range { start, end } = self.undelivered();
        let oldest = self.headers.get(start).copied().flatten();
        let round = oldest.map_or(office, |header| header.round);
        let has_work = oldest.is_some() || self.unsealed().next().is_some();
        let skipped = Skipped { round, disputed: (start, end), reached: false, revoked: false };
        (has_work && round != LAST_ROUND).then(|| self.overdue = Some(skipped))
    }

    pub(crate) fn skip(&mut self) -> Option<()> {
        let skipped = Skipped { reached: self.settled() < self.delivered(), ..self.overdue.take()? };
        self.skips[usize::from(skipped.round)] = Some(skipped);
        self.office.take_if(|round| *round == skipped.round);
        self.take_over_skipped_batches();
        Some(())
    }

    fn take_over_skipped_batches(&mut self) {
        let Some(round) = self.office else { return };
        for header in self.headers.into_iter().flatten().skip(self.delivered()) {
            if self.skips[usize::from(header.round)].is_some() {
                self.request(Batch { round, ..header });
            }
        }
    }

    fn request(&mut self, header: Batch) {
        self.headers[header.index] = Some(header);
        self.certified[header.index] = false;
        self.requested[header.index][usize::from(header.round)] = true;
    }
}
