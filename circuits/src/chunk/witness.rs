//! Builds a chunk's witness by running the state machine and laying its traces out in slots.

use crate::{
    WitnessError,
    checker::Discard,
    gadgets::{Builder, Num},
    word,
};
use lockstep_primitives::{
    Word,
    bundle::{Amount, FORMAT, Kind, Step},
    chunk::{ChunkData, MAX_REGIONS, Mark, public_inputs},
    effect::Change,
    job::ChunkWitness,
    leaf::{Address, Asset, CHAINS, Leaf, LeafIndex, Price},
    machine::{self, Access, Context, Trace},
    signature::Signature,
    store::{self, MemoryStore},
    tree::{self, Branch, Path, REGION_LEVELS, Region, SUBTREE_LEVELS},
};
use std::{array::from_fn, collections::BTreeSet};

/// A chunk's public inputs and witness. The fields are open so that tests can play a dishonest prover.
#[derive(Clone)]
#[allow(missing_docs)]
pub struct Chunk {
    /// The format of the keys. Like the number of slots, it decides the circuit's shape.
    pub format: u8,
    pub inputs: [Word; 3],
    pub deployment: Word,
    pub old_root: Word,
    pub subtrees: Box<[Word; CHAINS]>,
    pub regions: Vec<RegionWitness>,
    pub manifest: Option<Word>,
    pub time: u64,
    pub slots: Vec<Slot>,
}

/// A region that the chunk uses. The default is a place that holds none.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct RegionWitness {
    pub number: Option<Region>,
    /// Its root before the chunk.
    pub root: Word,
    /// From there to its subtree's root, once the regions before it are put back.
    pub path: [Branch; SUBTREE_LEVELS - REGION_LEVELS],
}

/// The witness of one slot. The default is an empty slot.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Slot {
    /// The kinds of its steps.
    pub kinds: Vec<Kind>,
    /// Whether its bundle ends here.
    pub ends: bool,
    /// Its bundle's expiry if that starts here, or 0.
    pub expiry: u64,
    /// Its bundle's digest.
    pub digest: Word,
    pub receive: ReceiveWitness,
    pub debit: DebitWitness,
    pub credit: CreditWitness,
    pub payout: PayoutWitness,
}

/// The witness of a receive.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct ReceiveWitness {
    pub sender: Address,
    pub asset: Asset,
    pub amount: u128,
}

/// The witness of the debit stage.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct DebitWitness {
    pub index: LeafIndex,
    /// The leaf before the step.
    pub leaf: Leaf,
    pub path: Path,
    /// The amount in the step's terms: a take's debit, a trade's minimum or an offer's limit.
    pub amount: u128,
    /// The price that an offer sets.
    pub price: Price,
    /// The quotient and the remainder of a trade's division.
    pub output: u128,
    pub remainder: u128,
    pub signature: Option<Signature>,
}

/// The witness of the credit stage.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct CreditWitness {
    pub index: LeafIndex,
    /// The leaf before the step, but with its new account if it is opened.
    pub leaf: Leaf,
    pub path: Path,
    pub opens: bool,
    /// The amount in a put's terms.
    pub amount: Amount,
}

/// The witness of a pay or a call.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct PayoutWitness {
    pub to: Address,
    pub asset: Asset,
    pub amount: Amount,
    /// The digest of a call's payload.
    pub payload: Word,
}

impl Chunk {
    /// A chunk of empty slots.
    pub fn blank(slots: usize) -> Self {
        let (inputs, deployment, old_root, subtrees, time) = Default::default();
        // A slot uses two leaves at most.
        let (regions, slots) = (vec![Default::default(); MAX_REGIONS.min(2 * slots)], vec![Slot::default(); slots]);
        Self { format: FORMAT, inputs, deployment, old_root, subtrees, regions, manifest: None, time, slots }
    }

    /// The circuit of `size` slots for these bundles, and the data that it proves.
    pub fn new(witness: &ChunkWitness, size: usize) -> Result<(Self, ChunkData), WitnessError> {
        Self::in_format(FORMAT, witness, size, None)
    }

    /// Likewise for keys of any format, and with the digest of a manifest to carry.
    pub fn in_format(
        format: u8,
        witness: &ChunkWitness,
        size: usize,
        manifest: Option<Word>,
    ) -> Result<(Self, ChunkData), WitnessError> {
        let formats = witness.bundles.iter().map(|signed| signed.bundle.format());
        if let Some(needed) = formats.chain(manifest.map(|_| 2)).find(|&needed| needed > format) {
            return Err(WitnessError::Format { needed, available: format });
        }
        let needed = witness.bundles.iter().map(|signed| signed.bundle.slots().len()).sum();
        if needed > size {
            return Err(WitnessError::TooManySlots { needed, available: size });
        }
        let &ChunkWitness { deployment, time, .. } = witness;
        let mut state = witness.state.clone();
        let mut data = ChunkData { manifest, ..ChunkData::new(deployment, tree::root(&state), time) };
        let subtrees = Box::new(from_fn(|chain| tree::subtree_root(&state, chain as u8)));
        let (mut slots, mut used) = (Vec::with_capacity(size), BTreeSet::new());
        for (number, signed) in witness.bundles.iter().enumerate() {
            let bundle = &signed.bundle;
            let receipt = machine::simulate(&state, Context { deployment, time }, signed);
            let receipt = receipt.map_err(|failure| WitnessError::Bundle(number, failure))?;
            for steps in bundle.slots() {
                let expiry = if steps.start == 0 { bundle.expiry } else { 0 };
                let mut slot =
                    Slot { ends: steps.end == bundle.steps.len(), expiry, digest: receipt.digest, ..Slot::default() };
                steps.for_each(|step| slot.fill(&bundle.steps[step], &receipt.steps[step], &mut state));
                slots.push(slot);
            }
            used.extend(receipt.leaves_before().into_keys().map(tree::region_of).filter(|_| format >= 2));
            data.push(bundle, receipt.changes(), receipt.payouts(), tree::root(&state));
            let opened = receipt.effects().opened.iter().filter(|_| format >= 2);
            let mark =
                |chain| Mark { chain, old: subtrees[usize::from(chain)], new: tree::subtree_root(&state, chain) };
            data.mark(opened.map(mark));
        }
        if used.len() > MAX_REGIONS {
            return Err(WitnessError::TooManyRegions(used.len()));
        }
        slots.resize(size, Slot::default());
        let mut chunk =
            Self { format, deployment, old_root: data.old_root, subtrees, manifest, time, slots, ..Self::blank(size) };
        for (place, region) in chunk.regions.iter_mut().zip(used) {
            *place = RegionWitness::new(region, &witness.state, &state);
        }
        chunk.bind(&data);
        Ok((chunk, data))
    }

    /// Sets the public inputs to those that a verifier derives from `data` and this witness's commitment.
    pub fn bind(&mut self, data: &ChunkData) {
        // The commitment does not depend on `z`, so a pass that keeps nothing else yields it.
        let mut commitment = Word::ZERO;
        let pass = Builder::run(&mut Discard::default(), |b| commitment = word(self.run(b, &Num::zero()).0.value()));
        pass.expect("a system that discards everything cannot fail");
        self.inputs = public_inputs(&data.words(), commitment);
    }
}

impl RegionWitness {
    fn new(region: Region, before: &MemoryStore, after: &MemoryStore) -> Self {
        let index = LeafIndex::from(region) << (2 * REGION_LEVELS);
        let [before, after] = [before, after].map(|state| tree::path(state, index));
        let place = |level: usize| (index >> (2 * level)) as usize % 4;
        // Regions are put back in order, so what lies to the left of the path is new, and the rest is old.
        let branch = |level: usize| from_fn(|i| if i < place(level) { after[level][i] } else { before[level][i] });
        let root = before[REGION_LEVELS][place(REGION_LEVELS)];
        Self { number: Some(region), root, path: from_fn(|height| branch(REGION_LEVELS + height)) }
    }
}

impl Slot {
    /// Adds a step, and moves `state` past it.
    fn fill(&mut self, step: &Step, trace: &Trace, state: &mut MemoryStore) {
        self.kinds.push(step.kind());
        let mut advance = |access: Access| {
            let path = tree::path(state, access.index);
            store::write(state, &[(access.index, access.after)].into());
            path
        };
        if let Some(access) = trace.debit {
            let (index, leaf, signature) = (access.index, access.before, trace.signature);
            self.debit = DebitWitness { index, leaf, path: advance(access), signature, ..DebitWitness::default() };
        }
        if let Some(access) = trace.credit {
            let leaf = Leaf { account: access.after.account, ..access.before };
            let opens = matches!(access.change, Some(Change::Opened(..)));
            self.credit =
                CreditWitness { index: access.index, leaf, path: advance(access), opens, amount: Amount::default() };
        }
        match *step {
            Step::Receive { sender, asset, amount } => self.receive = ReceiveWitness { sender, asset, amount },
            Step::Take { amount, .. } | Step::TakeFrom { amount, .. } => self.debit.amount = amount,
            Step::Put { amount, .. } => self.credit.amount = amount,
            Step::Trade { min_output, .. } => {
                let input = trace.credit.map_or(0, |access| access.after.balance - access.before.balance);
                (self.debit.output, self.debit.remainder) =
                    self.debit.leaf.offer.price.divide(input).unwrap_or_default();
                self.debit.amount = min_output;
            }
            Step::Pay { to, asset, amount } => self.payout = PayoutWitness { to, asset, amount, payload: Word::ZERO },
            Step::Call { to, asset, amount, ref payload } => {
                self.payout = PayoutWitness { to, asset, amount, payload: payload.digest() };
            }
            Step::Offer { terms: Some(offer), .. } | Step::OfferFrom { terms: Some(offer), .. } => {
                (self.debit.amount, self.debit.price) = (offer.limit, offer.price)
            }
            Step::Offer { terms: None, .. } | Step::OfferFrom { terms: None, .. } | Step::Exit { .. } => {}
        }
    }
}
