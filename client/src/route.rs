//! Working out a proxy's next transaction, for relayers and for `lockstep deliver` (R6, R11).
//!
//! A proxy that pins the whole state takes every batch, by number. A partial one takes the batches with a leg for its
//! chain. Each leg links to the one before, so they are found by walking back from the newest.

mod load;
mod sources;
#[cfg(test)]
mod tests;

pub use sources::{Source, Sources, newest_in};

use crate::{
    Error, Identity, NativeChain, Result,
    native::{Action, Sent, Status},
};
use async_trait::async_trait;
use load::Load;
use lockstep_primitives::{
    batch::{Batch, BatchNumber, Round},
    leaf::Chain,
    manifest::{Leg, Manifest},
};
use std::collections::BTreeMap;

/// The most batches that a proxy takes in one transaction.
const MAX_BATCHES: usize = 16;

/// What a route is planned from: the places that keep batches, and the proxy that is to get them.
#[async_trait]
pub trait Records: Send + Sync {
    /// Where a batch may be, in the order to ask.
    fn sources(&self, number: BatchNumber) -> Vec<Source>;

    /// One source's copy of a batch. After a skip, copies can differ in their round.
    async fn copy(&self, source: Source, number: BatchNumber) -> Result<Option<Batch>>;

    /// Whether the proxy's latest block has a batch on record.
    async fn has_recorded(&self, number: BatchNumber) -> Result<bool>;

    /// Whether its latest block refuses a round.
    async fn skips(&self, round: Round) -> Result<bool>;
}

/// The way to one proxy.
pub struct Route {
    chain: Chain,
    /// Its legs in the batches that it lacks, as far as they are known.
    legs: BTreeMap<BatchNumber, Leg>,
    /// The most batches to put in a transaction.
    most: usize,
}

impl Route {
    /// The route to a chain.
    pub fn new(chain: Chain) -> Self {
        Self { chain, legs: BTreeMap::new(), most: MAX_BATCHES }
    }

    /// Notes the aggregator's manifests, which spares fetching their batches to follow the links.
    pub fn learn(&mut self, manifests: &[(BatchNumber, Manifest)]) {
        self.legs.extend(manifests.iter().filter_map(|(number, manifest)| Some((*number, manifest.leg(self.chain)?))));
    }

    /// The batches up to `newest` that the proxy has yet to settle, in order. If it is partial, `newest` must be one
    /// of its own. If not, this is only the next batch, since it takes them one at a time.
    pub async fn lacking(
        &mut self,
        records: &impl Records,
        status: &Status,
        newest: BatchNumber,
    ) -> Result<Vec<BatchNumber>> {
        self.legs.retain(|&number, _| number > status.number);
        if !status.partial {
            return Ok(Vec::from_iter(status.number.checked_add(1).filter(|&next| next <= newest)));
        }
        let (mut lacking, mut number) = (Vec::new(), newest);
        while number > status.number {
            let leg = match self.legs.get(&number) {
                Some(&leg) => leg,
                None => self.leg_in(&find(records, number, false).await?.ok_or_else(|| self.missing(number))?)?,
            };
            if leg.link >= number {
                return Err(Error::Unexpected(format!("batch {number} does not link to an earlier one")));
            }
            self.legs.insert(number, leg);
            lacking.push(number);
            number = leg.link;
        }
        lacking.reverse();
        Ok(lacking)
    }

    /// The next transaction: the first of these lacking batches, each after those that it needs, as far as they can
    /// be had and fit. It is empty if the first cannot be had.
    pub async fn next(&self, records: &impl Records, status: &Status, lacking: &[BatchNumber]) -> Result<Vec<Batch>> {
        let mut load = self.load();
        match self.fill(&mut load, records, status, lacking).await {
            // A source that fails must not hold up the batches before its own.
            Err(error) if load.batches.is_empty() => Err(error),
            _ => Ok(load.batches),
        }
    }

    /// A transaction that only records batches, none of which may have a leg for this chain.
    pub async fn recording(&self, records: &impl Records, numbers: &[BatchNumber]) -> Result<Vec<Batch>> {
        let mut load = self.load();
        record(&mut load, records, numbers).await?;
        Ok(load.batches)
    }

    /// Sends a transaction. Only the chain knows its own limits, so the one after a refusal is half as long.
    pub async fn send(&mut self, proxy: &dyn NativeChain, batches: Vec<Batch>, sender: &Identity) -> Result<Sent> {
        self.send_by(batches, |action| proxy.send(action, sender)).await
    }

    /// The same, for a caller that does the sending.
    pub async fn send_by<F>(&mut self, batches: Vec<Batch>, send: impl FnOnce(Action) -> F) -> Result<Sent>
    where
        F: Future<Output = Result<Sent>>,
    {
        let count = batches.len();
        let action = match <[Batch; 1]>::try_from(batches) {
            Ok([batch]) => Action::Finalize(Box::new(batch)),
            Err(batches) => Action::FinalizeMany(batches),
        };
        let sent = send(action).await;
        self.note(count, sent.as_ref().err());
        sent
    }

    fn missing(&self, number: BatchNumber) -> Error {
        let chain = self.chain;
        Error::Unexpected(format!("chain {chain} needs batch {number}, and no chain's final record has it"))
    }

    fn note(&mut self, count: usize, error: Option<&Error>) {
        match error {
            None => self.most = (self.most * 2).min(MAX_BATCHES),
            Some(Error::Refused(_)) if count > 1 => self.most = count / 2,
            Some(_) => {}
        }
    }

    fn load(&self) -> Load {
        Load::new(self.chain, self.most)
    }

    fn leg_in(&self, batch: &Batch) -> Result<Leg> {
        let (chain, number) = (self.chain, batch.header.content.number);
        let leg = batch.manifest().and_then(|manifest| manifest.leg(chain));
        leg.ok_or_else(|| Error::Unexpected(format!("batch {number} has no leg for chain {chain}")))
    }

    async fn fill(
        &self,
        load: &mut Load,
        records: &impl Records,
        status: &Status,
        lacking: &[BatchNumber],
    ) -> Result<()> {
        for &number in lacking {
            let Some(batch) = find(records, number, true).await? else { break };
            let needs = if status.partial { self.leg_in(&batch)?.needed(number).collect() } else { Vec::new() };
            if !record(load, records, &needs).await? || !load.add(batch) {
                break;
            }
        }
        Ok(())
    }
}

/// Loads those of these batches that the proxy has not recorded, and tells whether that was all of them.
async fn record(load: &mut Load, records: &impl Records, numbers: &[BatchNumber]) -> Result<bool> {
    for &number in numbers {
        if !records.has_recorded(number).await? && !find(records, number, false).await?.is_some_and(|x| load.add(x)) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A batch from the first source that has it. To be settled, it must be of a round that the proxy has not skipped.
async fn find(records: &impl Records, number: BatchNumber, to_settle: bool) -> Result<Option<Batch>> {
    let mut outcome = Ok(None);
    for source in records.sources(number) {
        match records.copy(source, number).await {
            Ok(Some(batch)) if !(to_settle && records.skips(batch.header.office.round).await?) => {
                return Ok(Some(batch));
            }
            Ok(_) => {}
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}
