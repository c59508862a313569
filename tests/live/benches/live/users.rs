//! Users: 10,000 accounts on chain A, and a provider who sells a token on B for one on A or on C.

use crate::{aggregator::Building, chains::Chains};
use lockstep_primitives::{
    BoundedVec,
    bundle::{Amount, Bundle, MAX_STEPS, NEVER, SignedBundle, Step},
    invocation::Invocation,
    leaf::{Account, Asset, Chain, Leaf, LeafIndex, Offer, POSITION_BITS, Price},
    signature::SecretKey,
    store,
    testing::{A, B, DEPLOYMENT, Party, signed},
};
use lockstep_relayers::View;
use lockstep_runtime::{AccountId, Runtime, StateSimulation};
use pallet_state_simulation::{Call, ChainStore, Cursors, Leaves, Progress};
use rand::{SeedableRng, rngs::ChaCha8Rng, seq::index::sample};

pub const SPONSOR: AccountId = AccountId::new([0xff; 32]);
const ACCOUNTS: u32 = 10_000;
const C: Asset = Asset { chain: 2, ..A };
/// The invocations on chain A in each of the aggregator's blocks, while its queue has room: 15 a second.
const INVOKED: usize = 90;

pub struct Users {
    accounts: Vec<(SecretKey, Account)>,
    random: ChaCha8Rng,
    /// Transfers that the last block had no room for.
    pooled: Vec<SignedBundle>,
    /// A transfer to B from A, and one from C.
    invocations: [Invocation; 2],
}

fn leaf(chain: Chain, position: u32) -> LeafIndex {
    u32::from(chain) << POSITION_BITS | position
}

impl Users {
    pub fn new() -> Self {
        let account = |index: u32| {
            let key = SecretKey::from_seed(&lockstep_primitives::word::keccak(&[&index.to_be_bytes()]));
            let account = Account { owner: key.public().owner(), asset: A, exit: Party::ALICE.address() };
            (key, account)
        };
        let invocations = [(A, 0), (C, 1)].map(|(asset, offer)| {
            let trade = Step::Trade { leaf: leaf(B.chain, offer), asset: B, min_output: 1 };
            Invocation::from(&signed(vec![Party::ALICE.receive(asset, 1), trade, Party::BOB.pay(B)], &[]))
        });
        Self {
            accounts: (0..ACCOUNTS).map(account).collect(),
            random: ChaCha8Rng::seed_from_u64(1),
            pooled: Vec::new(),
            invocations,
        }
    }

    /// Writes the leaves straight into the state. The first account is the provider's.
    pub fn open_leaves(&self) {
        let funded = |account| Leaf { account, balance: u64::MAX.into(), ..Leaf::default() };
        let offer = |party: Party, credit| Leaf {
            offer: Offer { limit: u64::MAX.into(), price: Price { give: 1, per: 1 }, credit },
            ..funded(party.account(B))
        };
        let market = [
            (leaf(B.chain, 0), offer(Party::PROVIDER, 0)),
            (leaf(B.chain, 1), offer(Party::BOB, leaf(C.chain, 0))),
            (leaf(C.chain, 0), funded(Party::BOB.account(C))),
        ];
        let leaves = (0..).zip(self.accounts.iter().map(|&(_, account)| funded(account))).chain(market);
        let sealed_root = store::write(&mut ChainStore::<Runtime>::default(), &leaves.collect());
        Progress::<Runtime>::put(Cursors { sealed_root, ..Cursors::default() });
    }

    /// Fills the rest of a block with transfers between accounts picked at random, so many in a transaction.
    pub fn transfer(&mut self, block: &mut Building, each: u32) {
        while StateSimulation::signed_room() >= each.div_ceil(MAX_STEPS) {
            if self.pooled.len() != each as usize {
                let parties = sample(&mut self.random, ACCOUNTS as usize, 2 * each as usize).into_vec();
                self.pooled = parties.chunks(2).map(|pair| self.sign(pair[0], pair[1])).collect();
            }
            let call = match &self.pooled[..] {
                [bundle] => Call::submit { bundle: bundle.clone() },
                all => Call::submit_many {
                    bundles: BoundedVec::truncate_from(all.into()),
                    most: u128::MAX,
                    span: ACCOUNTS,
                },
            };
            if !block.include(Some(SPONSOR), call.into()) {
                return;
            }
            self.pooled.clear();
        }
    }

    /// How many transfers the aggregator has applied: each raises a nonce.
    pub fn transfers() -> u32 {
        Leaves::<Runtime>::iter_values().map(|leaf| leaf.nonce).sum()
    }

    /// Invokes transfers from A, and perhaps one from C, once the chains have a price. Each pays the least fee.
    pub fn invoke(&self, chains: &mut Chains, view: &View, stranger: bool) {
        let priced = |chain| view.traffic_of(chain).is_some_and(|traffic| traffic.tariff.partial);
        for (invocation, (chain, count)) in
            self.invocations.iter().zip([(A.chain, INVOKED), (C.chain, stranger.into())])
        {
            let quote =
                invocation.bundle().and_then(|signed| StateSimulation::quote(&signed.bundle)).expect("it is valid");
            (0..count).filter(|_| priced(chain)).for_each(|_| chains.invoke(chain, invocation, quote.least));
        }
    }

    fn sign(&self, from: usize, to: usize) -> SignedBundle {
        let ((key, account), leaf) = (&self.accounts[from], from as LeafIndex);
        let nonce = Leaves::<Runtime>::get(leaf).map_or(0, |leaf| leaf.nonce);
        let take = Step::TakeFrom { leaf, nonce, account: *account, amount: 1 };
        let bundle = Bundle::new(NEVER, vec![take, Step::Put { to: self.accounts[to].1, amount: Amount::Rest }]);
        bundle.expect("a transfer is well formed").sign(DEPLOYMENT, &[key])
    }
}
