//! What passes from step to step: the tree, the hand, and the bundle so far.

use super::{data::Data, regions::Regions, steps::Steps, v1};
use crate::{
    gadgets::{
        Builder, Num, System,
        leaf::{AMOUNT_BITS, Index},
        poseidon::{self, State},
    },
    word,
};
use lockstep_primitives::{Word, bundle::Amount, poseidon::Domain, tree::Path};
use std::array::from_fn;

/// The state so far.
pub enum Tree {
    /// In format 1, its root.
    Whole(Num),
    Partial(Box<Regions>),
}

pub struct Carry {
    pub tree: Tree,
    pub hand: Hand,
    /// The flag for a bundle that has begun and not ended.
    pub unfinished: Num,
    /// The bundle's digest. The prover states it ahead, so that signatures can be checked; the last slot proves it.
    pub digest: Num,
    /// The two words that tell a call's target who started the bundle.
    pub origin: [Num; 2],
    invoked: Num,
    sponge: State,
    fresh_sponge: State,
}

impl Carry {
    pub fn new(b: &mut Builder<impl System>, format: u8, deployment: &Num, tree: Tree) -> Self {
        let zero = Num::zero();
        let sponge = poseidon::absorb(b, &poseidon::start(Domain::Bundle), [deployment, &zero, &zero, &zero]);
        let (hand, (unfinished, digest, origin, invoked)) = (Hand { format, ..Hand::default() }, Default::default());
        Self { tree, hand, unfinished, digest, origin, invoked, fresh_sponge: sponge.clone(), sponge }
    }

    /// Goes on with the bundle, or starts afresh.
    pub fn begin(&mut self, b: &mut Builder<impl System>, steps: &Steps, digest: Word) {
        let digest = b.witness("digest", digest);
        b.zero_if("the digest stays the same", &steps.continues, &(&digest - &self.digest));
        self.digest = digest;
        self.invoked = b.select(&steps.continues, &self.invoked, &steps.receive);
        self.sponge = from_fn(|i| b.select(&steps.continues, &self.sponge[i], &self.fresh_sponge[i]));
    }

    /// Sets the origin if `first` is set. Every bundle's first step does so.
    pub fn set_origin(&mut self, b: &mut Builder<impl System>, first: &Num, origin: [&Num; 2]) {
        self.origin = from_fn(|i| b.select(first, origin[i], &self.origin[i]));
    }

    /// If `active`, adds a step to the digest, and publishes it when the bundle is invoked.
    pub fn agree(&mut self, b: &mut Builder<impl System>, active: &Num, terms: [&Num; 4], data: &mut Data) {
        let absorbed = poseidon::absorb(b, &self.sponge, terms);
        self.sponge = from_fn(|i| b.select(active, &absorbed[i], &self.sponge[i]));
        let published = b.mul(active, &self.invoked);
        data.push_terms(b, &published, terms);
    }

    /// If `active`, requires the hash `old` at `index` and replaces it with `new`.
    pub fn update(
        &mut self,
        b: &mut Builder<impl System>,
        active: &Num,
        index: &Index,
        path: &Path,
        hashes: [&Num; 2],
    ) {
        match &mut self.tree {
            Tree::Whole(root) => *root = v1::update(b, root, active, (index, path), hashes),
            Tree::Partial(regions) => regions.update(b, active, index, path, hashes),
        }
    }

    /// Closes the slot, and the bundle if it ends here.
    pub fn end(&mut self, b: &mut Builder<impl System>, steps: &Steps, data: &mut Data) {
        // A put and a payout only lower the hand, so one check after both shows that neither overdrew it.
        if steps.format >= 2 {
            self.hand.amount = b.require_range("the hand holds enough", &self.hand.amount, AMOUNT_BITS);
        }
        b.zero_if("the hand ends empty", &steps.ends, &self.hand.amount);
        b.zero_if("the digest is that of the steps", &steps.ends, &(&self.digest - &self.sponge[1]));
        let ended = b.mul(&self.digest, &steps.ends);
        data.end_slot(b, ended);
        let unfinished = steps.unfinished();
        self.unfinished = b.witness("unfinished", word(unfinished.value()));
        b.require_equal("unfinished", &self.unfinished, &unfinished);
    }
}

/// The funds between steps. Its amount is below 2^128 whenever a stage adds to it. A put or a payout may overdraw it
/// until the slot ends, which is safe because they are the last stages, and neither adds.
#[derive(Default)]
pub struct Hand {
    format: u8,
    pub asset: Num,
    pub amount: Num,
}

/// What a put or a payout takes out of the hand.
pub struct Removed {
    /// The flag for [`Amount::Rest`].
    pub rest: Num,
    /// The amount in the step's terms.
    pub stated: Num,
    /// The amount moved.
    pub amount: Num,
}

impl Hand {
    /// If `active`, turns the hand to `asset`, which only an empty hand can do if it holds another.
    pub fn hold(&mut self, b: &mut Builder<impl System>, active: &Num, asset: &Num) {
        let full = b.mul(&self.amount, active);
        b.zero_if("the hand holds that asset", &full, &(&self.asset - asset));
        self.asset = b.select(active, asset, &self.asset);
    }

    /// Adds an amount below 2^128, which is 0 unless `active`.
    pub fn add(&mut self, b: &mut Builder<impl System>, active: &Num, asset: &Num, amount: &Num) {
        self.hold(b, active, asset);
        self.amount = b.require_range("the hand does not overflow", &(&self.amount + amount), AMOUNT_BITS);
    }

    /// The same for a bundle's first step. The hand is empty then, so it cannot overflow.
    pub fn fill(&mut self, b: &mut Builder<impl System>, active: &Num, asset: &Num, amount: &Num) {
        if self.format == 1 {
            return self.add(b, active, asset, amount);
        }
        self.hold(b, active, asset);
        self.amount = &self.amount + amount;
    }

    /// If `active`, takes an amount below 2^128 out. The end of the slot checks that the hand had it.
    pub fn remove(&mut self, b: &mut Builder<impl System>, active: &Num, asset: &Num, amount: Amount) -> Removed {
        let rest = b.flag("rest", amount == Amount::Rest);
        if self.format == 1 {
            return v1::remove(self, b, [active, asset], rest, amount);
        }
        let moved = if let Amount::Exact(amount) = amount { amount.into() } else { word(self.amount.value()) };
        let amount = b.uint("amount", moved, AMOUNT_BITS);
        b.zero_if("an idle stage moves nothing", &active.not(), &(&rest + &amount));
        b.zero_if("the rest is all that the hand holds", &rest, &(&self.amount - &amount));
        let stated = b.mul(&amount, &rest.not());
        self.hold(b, active, asset);
        self.amount = &self.amount - &amount;
        Removed { rest, stated, amount }
    }
}
