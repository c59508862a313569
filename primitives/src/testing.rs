//! A small world of parties and assets, and seeded random bundles over it, for tests in every crate.

use crate::{
    BoundedVec, Word,
    bundle::{Amount, Bundle, MAX_STEPS, NEVER, OfferTerms, Payload, SignedBundle, Step},
    chunk::ChunkData,
    job::ChunkWitness,
    leaf::{Account, Address, Asset, Leaf, LeafIndex, Price},
    machine::{self, Context, Failure, Receipt},
    signature::SecretKey,
    store::{MemoryStore, Store},
    tree,
};
use rand::{RngExt, seq::IndexedRandom};

/// The deployment of every test.
pub const DEPLOYMENT: Word = Word(bls12_381::Scalar::from_raw([0x7e57, 0, 0, 0]));
/// The time of every test.
pub const CONTEXT: Context = Context { deployment: DEPLOYMENT, time: 1_000 };
/// A token on chain 0.
pub const A: Asset = Asset { chain: 0, token: [0xaa; 20] };
/// A token on chain 1.
pub const B: Asset = Asset { chain: 1, token: [0xbb; 20] };
/// The native coin of chain 0, whose word is zero like that of an unused leaf.
pub const COIN: Asset = Asset { chain: 0, token: [0; 20] };

/// One of the test parties, by number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Party(pub u8);

#[allow(missing_docs)]
impl Party {
    pub const ALICE: Self = Self(1);
    pub const BOB: Self = Self(2);
    pub const PROVIDER: Self = Self(3);
    const ALL: [Self; 3] = [Self::ALICE, Self::BOB, Self::PROVIDER];

    pub fn key(self) -> SecretKey {
        SecretKey::from_seed(&[self.0; 32])
    }

    pub fn address(self) -> Address {
        Address::evm([self.0; 20])
    }

    pub fn account(self, asset: Asset) -> Account {
        Account { owner: self.key().public().owner(), asset, exit: self.address() }
    }

    pub fn receive(self, asset: Asset, amount: u128) -> Step {
        Step::Receive { sender: self.address(), asset, amount }
    }

    /// Puts the whole hand in this party's account.
    pub fn put(self, asset: Asset) -> Step {
        Step::Put { to: self.account(asset), amount: Amount::Rest }
    }

    /// Pays the whole hand to this party.
    pub fn pay(self, asset: Asset) -> Step {
        Step::Pay { to: self.address(), asset, amount: Amount::Rest }
    }
}

/// Signs steps, well formed or not, as a bundle that never expires.
pub fn signed(steps: Vec<Step>, signers: &[Party]) -> SignedBundle {
    let keys: Vec<_> = signers.iter().map(|party| party.key()).collect();
    Bundle { expiry: NEVER, steps: BoundedVec::truncate_from(steps) }.sign(DEPLOYMENT, &keys.iter().collect::<Vec<_>>())
}

/// A whole state in memory.
#[derive(Clone, Default)]
pub struct World {
    /// The state.
    pub store: MemoryStore,
}

impl World {
    /// The bundles that lead to [`Self::market`].
    pub fn market_bundles() -> Vec<SignedBundle> {
        let (alice, provider) = (Party::ALICE, Party::PROVIDER);
        let terms = OfferTerms { limit: 600, price: Price { give: 2, per: 3 }, credit: provider.account(A).id() };
        vec![
            signed(vec![alice.receive(A, 1_000), alice.put(A)], &[]),
            signed(vec![provider.receive(B, 1_000), provider.put(B), provider.put(A)], &[]),
            signed(vec![Step::Offer { leaf: 1 << 20, nonce: 0, asset: B, terms: Some(terms) }], &[provider]),
        ]
    }

    /// Alice has 1,000 A. The provider has 1,000 B, and offers 600 of them at 2 B for 3 A.
    pub fn market() -> Self {
        let mut world = Self::default();
        for bundle in Self::market_bundles() {
            world.apply(&bundle).expect("the market's bundles are valid");
        }
        world
    }

    /// Applies a bundle, or changes nothing.
    pub fn apply(&mut self, bundle: &SignedBundle) -> Result<Receipt, Failure> {
        machine::simulate(&self.store, CONTEXT, bundle).inspect(|receipt| _ = receipt.commit(&mut self.store))
    }

    /// Applies valid bundles, and gives their chunk's data in the newest format.
    pub fn chunk(&mut self, bundles: &[SignedBundle]) -> ChunkData {
        let mut data = ChunkData::new(DEPLOYMENT, tree::root(&self.store), CONTEXT.time);
        for signed in bundles {
            let receipt = machine::simulate(&self.store, CONTEXT, signed).expect("the bundle is valid");
            let (root, marks) = receipt.commit_marked(&mut self.store);
            data.push(&signed.bundle, receipt.changes(), receipt.payouts(), root);
            data.mark(marks);
        }
        data
    }

    /// A party's leaf for an asset. Panics if it has none.
    pub fn leaf(&self, party: Party, asset: Asset) -> (LeafIndex, Leaf) {
        let index = self.store.find(party.account(asset).id()).expect("the account is open");
        (index, self.store.leaf(index))
    }

    /// A take from a party's leaf, at its current nonce.
    pub fn take(&self, party: Party, asset: Asset, amount: u128) -> Step {
        let (leaf, Leaf { nonce, .. }) = self.leaf(party, asset);
        Step::Take { leaf, nonce, asset, amount }
    }

    /// A step in format 2, with the account that its leaf has now.
    pub fn named(&self, step: Step) -> Step {
        let account = |leaf| self.store.leaf(leaf).account;
        match step {
            Step::Take { leaf, nonce, amount, .. } => Step::TakeFrom { leaf, nonce, account: account(leaf), amount },
            Step::Offer { leaf, nonce, terms, .. } => Step::OfferFrom { leaf, nonce, account: account(leaf), terms },
            other => other,
        }
    }

    /// A bundle's steps in format 2, signed by every party.
    pub fn in_format_2(&self, bundle: &SignedBundle) -> SignedBundle {
        signed(bundle.bundle.steps.iter().map(|step| self.named(step.clone())).collect(), &Party::ALL)
    }

    /// A trade against the provider's leaf for an asset.
    pub fn trade(&self, asset: Asset, min_output: u128) -> Step {
        Step::Trade { leaf: self.leaf(Party::PROVIDER, asset).0, asset, min_output }
    }

    /// The witness of a chunk of these bundles, from this state.
    pub fn witness(&self, bundles: Vec<SignedBundle>) -> ChunkWitness {
        ChunkWitness { deployment: DEPLOYMENT, time: CONTEXT.time, state: self.store.clone(), bundles }
    }

    /// A bundle of random steps that mostly make sense here. About half of them are valid.
    pub fn random_bundle(&self, rng: &mut impl RngExt) -> SignedBundle {
        let leaves: Vec<_> = self.store.leaves().map(|(index, leaf)| (index, *leaf)).collect();
        let (mut steps, mut hand, mut used) = (Vec::new(), None::<Asset>, Vec::new());
        let length = rng.random_range(1..MAX_STEPS as usize);
        while steps.len() < length || (hand.is_some() && steps.len() < MAX_STEPS as usize) {
            let party = *Party::ALL.choose(rng).expect("there are parties");
            let any = *[A, B, COIN].choose(rng).expect("there are assets");
            let &(leaf, found) = leaves.choose(rng).expect("the world has leaves");
            let nonce = found.nonce + used.iter().filter(|&&other| other == leaf).count() as u32;
            let own = found.account.asset;
            let step = match (hand, rng.random_range(0..8)) {
                (None, 0..4) if steps.is_empty() => party.receive(any, rng.random_range(0..500)),
                (None, 4..6) => {
                    let credit = leaves.choose(rng).expect("the world has leaves").1.account.id();
                    let price = Price { give: rng.random_range(1..5), per: rng.random_range(1..5) };
                    let terms =
                        rng.random_bool(0.8).then(|| OfferTerms { limit: rng.random_range(1..900), price, credit });
                    Step::Offer { leaf, nonce, asset: own, terms }
                }
                (None, _) => {
                    Step::Take { leaf, nonce, asset: own, amount: rng.random_range(0..=found.balance / 2 + 1) }
                }
                (Some(asset), 0..2) if matches!(steps[..], [Step::Receive { .. }]) => Step::Exit { leaf, asset },
                (Some(asset), 0..4) => {
                    let wanted =
                        |leaf: &Leaf| leaf.offer.limit > 0 && self.store.leaf(leaf.offer.credit).account.asset == asset;
                    match leaves.iter().find(|(_, leaf)| wanted(leaf)) {
                        Some(&(leaf, offer)) => {
                            Step::Trade { leaf, asset: offer.account.asset, min_output: rng.random_range(0..9) }
                        }
                        None => party.put(asset),
                    }
                }
                (Some(asset), choice) => {
                    let exact = steps.len() + 1 < length && rng.random_bool(0.4);
                    let amount = if exact { Amount::Exact(rng.random_range(0..20)) } else { Amount::Rest };
                    let (to, asset) = (Address(rng.random()), if rng.random_bool(0.05) { any } else { asset });
                    let payload =
                        Payload { fallback: party.address(), data: BoundedVec::truncate_from(vec![party.0; 3]) };
                    match choice {
                        4 => Step::Pay { to, asset, amount },
                        5 => Step::Call { to, asset, amount, payload },
                        6 => Step::Put { to: Account { exit: to, ..party.account(asset) }, amount },
                        _ => Step::Put { to: party.account(asset), amount },
                    }
                }
            };
            hand = match step {
                Step::Offer { .. } => None,
                Step::Put { amount, .. } | Step::Pay { amount, .. } | Step::Call { amount, .. }
                    if amount == Amount::Rest =>
                {
                    None
                }
                _ => Some(step.asset()),
            };
            used.extend(matches!(step, Step::Take { .. } | Step::Offer { .. }).then_some(leaf));
            steps.push(step);
        }
        signed(steps, &Party::ALL)
    }
}
