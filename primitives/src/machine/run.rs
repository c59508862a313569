//! The meaning of each step.

use super::{Access, Failure, Reason, Trace};
use crate::{
    Word,
    bundle::{Amount, OfferTerms, Step},
    effect::{Change, Origin, Payout},
    leaf::{Account, Asset, Leaf, LeafIndex, Offer, POSITION_BITS, chain_of},
    signature::Signature,
    store::Store,
};
use alloc::{collections::BTreeMap, vec::Vec};

/// A bundle in progress. Its writes stay here.
pub(super) struct Run<'a, S> {
    store: &'a S,
    written: BTreeMap<LeafIndex, Leaf>,
    opened: Vec<(Word, LeafIndex)>,
    digest: Word,
    /// `None` in a preview.
    signatures: Option<&'a [Signature]>,
    verified: BTreeMap<Word, Signature>,
    origin: Option<Origin>,
    hand: Hand,
}

#[derive(Default)]
struct Hand {
    asset: Asset,
    amount: u128,
}

impl Hand {
    /// Only an empty hand can turn to another asset.
    fn hold(&mut self, asset: Asset) -> Result<(), Reason> {
        ensure(self.amount == 0 || self.asset == asset, Reason::WrongAsset)?;
        self.asset = asset;
        Ok(())
    }

    fn add(&mut self, asset: Asset, amount: u128) -> Result<(), Reason> {
        self.hold(asset)?;
        self.amount = self.amount.checked_add(amount).ok_or(Reason::Overflow)?;
        Ok(())
    }

    fn remove(&mut self, asset: Asset, amount: Amount) -> Result<u128, Reason> {
        self.hold(asset)?;
        let amount = match amount {
            Amount::Exact(amount) => amount,
            Amount::Rest => self.amount,
        };
        self.amount = self.amount.checked_sub(amount).ok_or(Reason::InsufficientHand)?;
        Ok(amount)
    }
}

impl<'a, S: Store> Run<'a, S> {
    pub fn new(store: &'a S, digest: Word, signatures: Option<&'a [Signature]>) -> Self {
        let (written, opened, verified, hand) = Default::default();
        Self { store, written, opened, digest, signatures, verified, origin: None, hand }
    }

    pub fn steps(mut self, steps: &[Step]) -> Result<Vec<Trace>, Failure> {
        let traces = steps.iter().enumerate().map(|(index, step)| self.step(step).map_err(|reason| reason.at(index)));
        let traces = traces.collect::<Result<Vec<_>, _>>()?;
        ensure(self.hand.amount == 0, Reason::HandNotEmpty)
            .map_err(|reason| reason.at(steps.len().saturating_sub(1)))?;
        Ok(traces)
    }

    fn step(&mut self, step: &Step) -> Result<Trace, Reason> {
        let mut trace = Trace::default();
        match *step {
            Step::Receive { sender, asset, amount } => {
                self.origin = Some(Origin::Native(asset.chain, sender));
                self.hand.add(asset, amount)?;
            }
            Step::Take { leaf, nonce, asset, amount }
            | Step::TakeFrom { leaf, nonce, account: Account { asset, .. }, amount } => {
                trace.signature = self.authorize(step, leaf, nonce)?;
                trace.debit = Some(self.access(leaf, Some(Change::Taken(amount)))?);
                self.hand.add(asset, amount)?;
            }
            Step::Put { to, amount } => {
                let amount = self.hand.remove(to.asset, amount)?;
                trace.credit = Some(self.put(to, amount)?);
            }
            Step::Trade { leaf, asset, min_output } => {
                let offer = self.holding(leaf, asset)?.offer;
                ensure(offer.price.per != 0, Reason::NoOffer)?;
                let input = self.hand.remove(self.leaf(offer.credit).account.asset, Amount::Rest)?;
                let output = offer.price.output(input).ok_or(Reason::OfferExceeded)?;
                trace.debit = Some(self.access(leaf, Some(Change::Sold(output)))?);
                ensure(output >= min_output, Reason::BelowMinimum)?;
                trace.credit = Some(self.access(offer.credit, Some(Change::Credited(input)))?);
                self.hand.add(asset, output)?;
            }
            Step::Pay { to, asset, amount } => {
                trace.payout = Some(Payout { to, asset, amount: self.hand.remove(asset, amount)?, call: None });
            }
            Step::Call { to, asset, amount, ref payload } => {
                let call = Some((payload.digest(), self.origin.ok_or(Reason::NoOrigin)?));
                trace.payout = Some(Payout { to, asset, amount: self.hand.remove(asset, amount)?, call });
            }
            Step::Offer { leaf, nonce, terms, .. } | Step::OfferFrom { leaf, nonce, terms, .. } => {
                trace.signature = self.authorize(step, leaf, nonce)?;
                let offer = terms.map(|terms| self.resolve(terms)).transpose()?;
                trace.debit = Some(self.access(leaf, Some(Change::Offered(offer.unwrap_or_default())))?);
                trace.credit = offer.map(|offer| self.access(offer.credit, None)).transpose()?;
            }
            Step::Exit { leaf, asset } => {
                let Leaf { account, balance, .. } = self.leaf(leaf);
                let allowed = account.asset == asset && self.origin == Some(Origin::Native(asset.chain, account.exit));
                trace.debit = Some(self.access(leaf, allowed.then_some(Change::Exited(balance)))?);
                self.hand.add(asset, if allowed { balance } else { 0 })?;
            }
        }
        Ok(trace)
    }

    /// Checks that the leaf is what the step says, and that its owner signed this bundle for its current nonce.
    fn authorize(&mut self, step: &Step, index: LeafIndex, nonce: u32) -> Result<Option<Signature>, Reason> {
        let leaf = self.holding(index, step.asset())?;
        ensure(step.account().is_none_or(|named| named == leaf.account), Reason::WrongAccount)?;
        ensure(leaf.nonce == nonce, Reason::WrongNonce)?;
        let owner = leaf.account.owner;
        self.origin.get_or_insert(Origin::Key(owner));
        let Some(signatures) = self.signatures else { return Ok(None) };
        if let Some(signature) = self.verified.get(&owner) {
            return Ok(Some(*signature));
        }
        let signature = *signatures.iter().find(|x| x.key.owner() == owner).ok_or(Reason::MissingSignature)?;
        ensure(signature.verify_as(owner, self.digest), Reason::BadSignature)?;
        self.verified.insert(owner, signature);
        Ok(Some(signature))
    }

    fn put(&mut self, to: Account, amount: u128) -> Result<Access, Reason> {
        let id = to.id();
        if let Some(index) = self.find(id) {
            return self.access(index, Some(Change::Credited(amount)));
        }
        let chain = to.asset.chain;
        let pending = self.opened.iter().filter(|(_, index)| chain_of(*index) == chain).count() as u32;
        let position = self.store.opened(chain).saturating_add(pending);
        ensure(position < 1 << POSITION_BITS, Reason::ChainFull)?;
        let index = u32::from(chain) << POSITION_BITS | position;
        self.opened.push((id, index));
        self.access(index, Some(Change::Opened(to, amount)))
    }

    fn resolve(&self, terms: OfferTerms) -> Result<Offer, Reason> {
        let credit = self.find(terms.credit).ok_or(Reason::UnknownAccount)?;
        Ok(Offer { limit: terms.limit, price: terms.price, credit })
    }

    fn holding(&self, index: LeafIndex, asset: Asset) -> Result<Leaf, Reason> {
        let leaf = self.leaf(index);
        ensure(!leaf.is_unused(), Reason::UnknownAccount)?;
        ensure(leaf.account.asset == asset, Reason::WrongAsset)?;
        Ok(leaf)
    }

    fn access(&mut self, index: LeafIndex, change: Option<Change>) -> Result<Access, Reason> {
        let before = self.leaf(index);
        let after = change.map_or(Ok(before), |change| change.apply(before))?;
        self.written.insert(index, after);
        Ok(Access { index, before, after, change })
    }

    fn leaf(&self, index: LeafIndex) -> Leaf {
        self.written.get(&index).copied().unwrap_or_else(|| self.store.leaf(index))
    }

    fn find(&self, account_id: Word) -> Option<LeafIndex> {
        let pending = self.opened.iter().find(|(id, _)| *id == account_id);
        pending.map(|&(_, index)| index).or_else(|| self.store.find(account_id))
    }
}

fn ensure(condition: bool, otherwise: Reason) -> Result<(), Reason> {
    if condition { Ok(()) } else { Err(otherwise) }
}
