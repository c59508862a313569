//! Benchmarks, with 16 chains, a full history, and released records to prune.

#![allow(missing_docs)] // The macro adds items without docs.

use crate::{group::Group, *};
use alloc::{collections::BTreeMap, vec, vec::Vec};
use frame_benchmarking::v2::*;
use frame_support::traits::tokens::Preservation;
use frame_system::RawOrigin;
use lockstep_primitives::{
    batch::{MAX_BATCH_BUNDLES, MAX_BATCH_BYTES},
    bundle::{Amount, Bundle, FORMAT, MAX_CALL_DATA, NEVER, Payload, Step},
    chunk::Mark,
    effect::Change,
    invocation::MAX_REVOKED_RUN,
    leaf::{Account, Address, INDEX_BITS, POSITION_BITS},
    signature::SecretKey,
    store::{self, Store},
    tree::{self, Branches as _},
};

const PARAMETERS: Parameters = Parameters { slot_fee: 1 << 40, leaf_fee: 1 << 40, max_backlog: 1 << 16 };
const RATE: Rate = Rate { value: 1 << 50, byte_gas: 16, subsidy: 1 << 60 };
/// The usual leaves in use, and the usual backlog, for the benchmarks that are not weights.
const LEAVES: u32 = 10_000;
const BACKLOG: u32 = 1_024;
/// The transfers that `transfers` times, in one list. `scripts/bench.sh` divides by this.
const TRANSFERS: u32 = MAX_SUBMITTED;
/// The most of a unit of work that is timed at once.
const MANY: u32 = 64;

fn kind(chain: Chain) -> ChainKind {
    ChainKind::Evm { chain_id: chain.into(), proxy: [0xee; 20] }
}

fn key(index: u32) -> SecretKey {
    SecretKey::from_seed(&index.using_encoded(sp_io::hashing::blake2_256))
}

fn leaf(chain: Chain, owner: Word) -> Leaf {
    let account = Account { owner, asset: Asset { chain, token: [1; 20] }, exit: Address::evm([2; 20]) };
    Leaf { account, balance: u64::MAX.into(), ..Leaf::default() }
}

/// Opens the first leaves of chain 0, a few thousand at a time so that they fit the runtime's memory.
fn populate<T: Config>(count: u32) {
    for first in (0..count).step_by(4096) {
        let leaves = (first..count).take(4096).map(|index| (index, leaf(0, (u128::from(index) + 1).into())));
        store::write(&mut ChainStore::<T>::default(), &leaves.collect());
    }
}

fn submitter<T: Config>() -> AccountId32 {
    let submitter = account("submitter", 0, 0);
    T::Currency::set_balance(&submitter, 1 << 70);
    submitter
}

/// Joins every chain, and makes each of the next bundles push out a full group's verdicts and prune a record.
pub fn prepare<T: Config>() {
    Settings::<T>::put(PARAMETERS);
    Format::<T>::put(FORMAT);
    for chain in 0..CHAINS as Chain {
        let native = NativeChain { kind: kind(chain), admitted: 0, running: [0; 32], acknowledged: Report::default() };
        Chains::<T>::insert(chain, native);
        Dues::<T>::insert(chain, BoundedVec::truncate_from((1..=MAX_DUES).map(|x| (x.into(), 1 << 40)).collect()));
    }
    let sharing = Sharing { batch_fee: 1 << 40, least_share: 100, longest_wait: u32::MAX };
    Prices::<T>::put(Pricing { sharing, chains: [(RATE, Tariff { gas_price: 1 << 30, partial: true }); CHAINS] });
    RecentSizes::<T>::put(BoundedVec::truncate_from(vec![Size { chunks: 1, bytes: 1 }; MAX_AT_RISK as usize]));
    Routes::<T>::kill();
    Reserve::<T>::put(1u128 << 60);
    T::Currency::set_balance(&T::Pot::get(), 1 << 70);
    let (old, next) = (u64::from(MAX_REVOKED_RUN), T::HistoryDepth::get().into());
    let signed = Bundle { expiry: NEVER, steps: BoundedVec::new() }.sign(Word::ZERO, &[]);
    for sequence in 0..old {
        let ids: Vec<_> =
            (0..MAX_STEPS).map(|x| BundleId::Signed((u128::from(sequence) << 8 | u128::from(x)).into())).collect();
        History::<T>::insert(sequence, ids[0]);
        GroupIds::<T>::insert(sequence, Followers::truncate_from(ids[1..].into()));
        ids.iter().for_each(|id| Verdicts::<T>::insert(id, (sequence, 0, Verdict::Revoked)));
        GroupBundles::<T>::insert(next - old + sequence, Followers::truncate_from(vec![signed.clone()]));
        Records::<T>::insert(next - old + sequence, Record::default());
        Bills::<T>::insert(next - old + sequence, (Bill::default(), Marks::new()));
        Undos::<T>::insert(next - old + sequence, Undo { signed: signed.clone(), before: BoundedVec::new() });
    }
    let cursors = Progress::<T>::get();
    Progress::<T>::put(Cursors { next, sealed: next, delivered: next, released: next, pruned: next - old, ..cursors });
}

/// Adds as many bundles as a batch holds, of one slot each. They fill its bytes with the words that cost most to
/// build: changes of one word. Each opens as many subtrees as it has words.
pub fn fill_backlog<T: Config>() {
    let (cursors, words) = (Progress::<T>::get(), (MAX_BATCH_BYTES / 32 - 4 * 16 * 16 - 25) / MAX_BATCH_BUNDLES);
    let changes = BoundedVec::truncate_from((0..words).map(|index| (index, Change::Taken(u128::MAX))).collect());
    let (record, next) =
        (Record { slots: 1, changes, ..Record::default() }, cursors.next + u64::from(MAX_BATCH_BUNDLES));
    // They differ, since a proof holds equal values once.
    for time in cursors.next..next {
        let mark = |x| Mark { chain: (4 * time + x) as Chain % 16, old: u128::from(time).into(), new: Word::ZERO };
        let bill = Bill { cost: 1, paid: 0, collected: 1 << 60 };
        Records::<T>::insert(time, Record { time, ..record.clone() });
        Bills::<T>::insert(time, (bill, Marks::truncate_from((0..u64::from(words)).map(mark).collect())));
    }
    Progress::<T>::put(Cursors { next, ..cursors });
}

/// Bundles that differ, need no signature and use no leaf: a receive of nothing, and then the steps for its index.
fn idle(count: u32, steps: impl Fn(u32) -> Vec<Step>) -> Vec<SignedBundle> {
    let bundle = |index: u32| {
        let receive =
            Step::Receive { sender: Address::evm([2; 20]), asset: leaf(0, Word::ZERO).account.asset, amount: 0 };
        let bundle = Bundle::new(NEVER - u64::from(index), [vec![receive], steps(index)].concat());
        bundle.expect("the steps are well formed").sign(Word::ZERO, &[])
    };
    (0..count).map(bundle).collect()
}

/// One bundle's part of so many steps.
fn share(steps: u32, index: u32) -> usize {
    ((steps + index) / MANY) as usize
}

fn pay() -> Step {
    Step::Pay { to: Address::evm([2; 20]), asset: leaf(0, Word::ZERO).account.asset, amount: Amount::Rest }
}

/// Applies bundles as a list does, so many to a group.
fn apply<T: Config>(bundles: &[SignedBundle], each: u32) -> Result<(), &'static str> {
    let (pricing, sender) = (Prices::<T>::get(), account("submitter", 0, 0));
    for bundles in bundles.chunks(each as usize) {
        let mut group = Group::default();
        for signed in bundles {
            Pallet::<T>::join_group(&mut group, &pricing, (&sender, u128::MAX), signed, u32::MAX)
                .map_err(|_| "refused")?;
        }
        group.close::<T>();
    }
    Ok(())
}

/// So many leaves, each of its own owner.
fn owned(count: u32) -> BTreeMap<LeafIndex, Leaf> {
    (0..count).map(|index| (index, leaf(0, (u128::from(index) + 1).into()))).collect()
}

#[benchmarks]
mod benchmarks {
    use super::*;

    /// What a call does once: it prices a batch that touches every chain, and moves the fee.
    #[benchmark]
    fn charge() -> Result<(), BenchmarkError> {
        prepare::<T>();
        let (submitter, mut trails) = (submitter::<T>(), Trails::new(0, 0));
        (0..MAX_AT_RISK).for_each(|_| _ = trails.seal([ChainSet(1), ChainSet(1), ChainSet::ALL], |_| 0));
        Routes::<T>::put(trails);

        #[block]
        {
            let (pricing, load) = (Prices::<T>::get(), pricing::Load { touched: ChainSet::ALL, ..Default::default() });
            let price = Pallet::<T>::price(&pricing, &load);
            let fee = Pallet::<T>::shortfall(&pricing, load.touched, price.own).min(price.least);
            T::Currency::transfer(&submitter, &T::Pot::get(), fee, Preservation::Preserve)?;
        }
        Ok(())
    }

    /// Places, each of which pushes out a full group's verdicts. The base is what the first bundle of a call reads.
    #[benchmark]
    fn per_record(n: Linear<1, MANY>) -> Result<(), BenchmarkError> {
        prepare::<T>();
        let bundles = idle(2 * n, |_| Vec::new());

        #[block]
        {
            apply::<T>(&bundles, 2)?;
        }

        assert_eq!(Pallet::<T>::unsealed(), u64::from(n));
        Ok(())
    }

    /// Bundles of one step. One group takes them all, although a list would cut it, so that no record is counted.
    #[benchmark]
    fn per_bundle(n: Linear<1, MANY>) -> Result<(), BenchmarkError> {
        prepare::<T>();
        let bundles = idle(n, |_| Vec::new());

        #[block]
        {
            apply::<T>(&bundles, MANY)?;
        }

        assert_eq!(Pallet::<T>::unsealed(), 1);
        Ok(())
    }

    /// Further steps, in so many bundles. A payout is the dearest that uses no leaf and has no payload.
    #[benchmark]
    fn per_step(n: Linear<0, { MANY * (MAX_STEPS - 1) }>) -> Result<(), BenchmarkError> {
        prepare::<T>();
        let bundles = idle(MANY, |index| vec![pay(); share(n, index)]);

        #[block]
        {
            apply::<T>(&bundles, 1)?;
        }
        Ok(())
    }

    /// Calls with the longest payload, each in place of a payout.
    #[benchmark]
    fn per_call(n: Linear<0, { MANY * (MAX_STEPS - 1) }>) -> Result<(), BenchmarkError> {
        prepare::<T>();
        let (to, asset) = (Address::evm([2; 20]), pay().asset());
        let payload = Payload { fallback: to, data: BoundedVec::truncate_from(vec![1; MAX_CALL_DATA as usize]) };
        let call = Step::Call { to, asset, amount: Amount::Rest, payload };
        let bundles = idle(MANY, |index| {
            [vec![call.clone(); share(n, index)], vec![pay(); MAX_STEPS as usize - 1 - share(n, index)]].concat()
        });

        #[block]
        {
            apply::<T>(&bundles, 1)?;
        }
        Ok(())
    }

    /// Chains that steps name.
    #[benchmark]
    fn per_chain(n: Linear<1, { CHAINS as u32 }>) {
        prepare::<T>();

        #[block]
        {
            for chain in 0..n as Chain {
                assert!(Pallet::<T>::open_chain(chain).is_some() && !Pallet::<T>::under_notice(chain));
                Opened::<T>::mutate(chain, |opened| opened.saturating_inc());
            }
        }
    }

    #[benchmark]
    fn per_signature(n: Linear<1, MANY>) {
        let message = Word::from(1);
        let signatures: Vec<_> = (0..n).map(|index| key(index).sign(message)).collect();

        #[block]
        {
            assert!(signatures.iter().all(|signature| signature.verify(message)));
        }
    }

    /// More leaves than a list that fits a block can have so far apart, in a block that has written many branches.
    #[benchmark(pov_mode = Ignored)]
    fn note_written() {
        let spread = |count: u32| Vec::from_iter((0..count).map(|index| index * ((1 << INDEX_BITS) / count)));
        Pallet::<T>::note_written(&spread(MAX_WRITTEN - 1));
        let leaves = spread(MAX_STEPS * MAX_SUBMITTED);

        #[block]
        {
            assert!(Pallet::<T>::note_written(&leaves) > 0);
        }
    }

    /// Finding accounts' leaves.
    #[benchmark]
    fn per_lookup(n: Linear<1, MANY>) {
        let (leaves, mut state) = (owned(n), ChainStore::<T>::default());
        store::write_leaves(&mut state, &leaves);

        #[block]
        {
            assert!(leaves.values().all(|leaf| state.find(leaf.account.id()).is_some()));
        }
    }

    /// Reading leaves as often as a step does, writing them, hashing them and keeping what they held.
    #[benchmark]
    fn per_leaf(n: Linear<1, MANY>) {
        let (leaves, mut state) = (owned(n), ChainStore::<T>::default());
        store::write_leaves(&mut state, &leaves);

        #[block]
        {
            assert!(
                leaves
                    .iter()
                    .all(|(&index, leaf)| state.leaf(index) == *leaf && state.leaf(index).hash() != Word::ZERO)
            );
            store::write_leaves(&mut state, &leaves);
            assert!(!leaves.encode().is_empty());
        }
    }

    /// Listing new leaves, which costs more than listing an offer.
    #[benchmark]
    fn per_listing(n: Linear<1, MANY>) {
        let (leaves, mut state) = (owned(n), ChainStore::<T>::default());

        #[block]
        {
            for (&index, leaf) in &leaves {
                // A write takes its path in the proof, but the tool counts only reads.
                assert!(!Owned::<T>::contains_key(leaf.account.owner, index));
                state.open(index, &leaf.account);
            }
        }
    }

    /// Hashing one path again and again, which leaves the database out of the slope.
    #[benchmark]
    fn per_path(n: Linear<1, MANY>) {
        let mut state = ChainStore::<T>::default();

        #[block]
        {
            (0..n).for_each(|index| {
                _ = tree::update(&mut state, [(1 << POSITION_BITS, u128::from(index).into())].into())
            });
        }
    }

    /// The database's part: a first read and a write of each branch.
    #[benchmark]
    fn per_branch(n: Linear<1, MANY>) {
        let (mut state, ids) = (ChainStore::<T>::default(), (0..n).map(|position| BranchId { level: 0, position }));
        ids.clone().for_each(|id| state.set_branch(id, [u128::from(id.position).into(); 4]));

        #[block]
        {
            ids.for_each(|id| Branches::<T>::mutate_extant(id, |branch| branch.reverse()));
        }
    }

    /// Not a weight: signed transfers between leaves that lie far apart, in one list.
    #[benchmark(extra)]
    fn transfers(l: Linear<LEAVES, { 10 * LEAVES }>) -> Result<(), BenchmarkError> {
        prepare::<T>();
        populate::<T>(l);
        let (stride, mut bundles) = (l / TRANSFERS, Vec::new());
        for from in (0..l).step_by(stride as usize).take(TRANSFERS as usize) {
            let (key, to) = (key(from), Leaves::<T>::get((from + l / 2 + stride / 2) % l).ok_or("no leaf")?.account);
            let own = leaf(0, key.public().owner());
            store::write(&mut ChainStore::<T>::default(), &[(from, own)].into());
            let take = Step::TakeFrom { leaf: from, nonce: 0, account: own.account, amount: 1 };
            let bundle = Bundle::new(NEVER, vec![take, Step::Put { to, amount: Amount::Rest }]);
            bundles.push(bundle.expect("a transfer is well formed").sign(Deployment::<T>::get(), &[&key]));
        }
        let submitter = submitter::<T>();

        #[block]
        {
            let (origin, bundles) = (RawOrigin::Signed(submitter).into(), BoundedVec::truncate_from(bundles));
            Pallet::<T>::submit_many(origin, bundles, u128::MAX, l).map_err(|failure| failure.error)?;
        }

        assert_eq!(Leaves::<T>::iter_values().filter(|leaf| leaf.nonce == 1).count(), TRANSFERS as usize);
        Ok(())
    }

    /// Not a weight: the oldest chunk's witness, behind a backlog of transfers that each have two leaves to themselves.
    #[benchmark(extra)]
    fn witness(b: Linear<BACKLOG, { 10 * BACKLOG }>) -> Result<(), BenchmarkError> {
        prepare::<T>();
        populate::<T>(2 * b);
        let (cursors, signed) =
            (Progress::<T>::get(), Bundle { expiry: NEVER, steps: BoundedVec::new() }.sign(Word::ZERO, &[]));
        for (sequence, from) in (cursors.next..).zip(0..b) {
            let earlier = |index| (index, Leaf { balance: 1, ..Leaves::<T>::get(index).unwrap_or_default() });
            let before = BoundedVec::truncate_from(vec![earlier(from), earlier(b + from)]);
            Records::<T>::insert(sequence, Record { slots: 1, ..Record::default() });
            Undos::<T>::insert(sequence, Undo { signed: signed.clone(), before });
        }
        Progress::<T>::put(Cursors { next: cursors.next + u64::from(b), ..cursors });
        let (number, _) = Pallet::<T>::seal(&[9], false, |_| 0).ok_or("nothing was sealed")?;
        let found;

        #[block]
        {
            found = Pallet::<T>::chunk_witness(number, 0);
        }

        assert_eq!(found.map(|found| found.bundles.len()), Some(9));
        Ok(())
    }

    #[benchmark]
    fn add_chain() -> Result<(), BenchmarkError> {
        let origin = T::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;
        prepare::<T>();
        Chains::<T>::remove(0);

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, 0, kind(0), 0);

        assert!(Chains::<T>::contains_key(0));
        Ok(())
    }

    #[benchmark]
    fn set_paused() -> Result<(), BenchmarkError> {
        let origin = T::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, true);

        assert!(Paused::<T>::get());
        Ok(())
    }

    #[benchmark]
    fn set_parameters() -> Result<(), BenchmarkError> {
        let origin = T::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, PARAMETERS);

        assert_eq!(Settings::<T>::get(), PARAMETERS);
        Ok(())
    }

    #[benchmark]
    fn set_rate() -> Result<(), BenchmarkError> {
        let origin = T::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;
        prepare::<T>();

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, 0, Rate::default());

        assert_eq!(Prices::<T>::get().of(0).0, Rate::default());
        Ok(())
    }

    /// Removing a key takes its path in the proof, but the tool counts only reads. So this reads them first.
    #[benchmark]
    fn prune() {
        prepare::<T>();
        let oldest = Progress::<T>::get().pruned;

        #[block]
        {
            assert!(Records::<T>::contains_key(oldest) && Undos::<T>::contains_key(oldest));
            assert!(
                Bills::<T>::contains_key(oldest) && GroupBundles::<T>::contains_key(oldest) && Pallet::<T>::prune()
            );
        }
    }
}
