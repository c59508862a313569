//! Benchmarks, with 16 chains, a full history, and released records to prune.

#![allow(missing_docs)] // The macro adds items without docs.

use crate::*;
use alloc::{collections::BTreeMap, vec, vec::Vec};
use frame_benchmarking::v2::*;
use frame_system::RawOrigin;
use lockstep_primitives::{
    batch::{MAX_BATCH_BUNDLES, MAX_BATCH_BYTES},
    bundle::{Amount, Bundle, FORMAT, MAX_STEPS, NEVER, OfferTerms, Step},
    chunk::Mark,
    effect::Change,
    invocation::MAX_REVOKED_RUN,
    leaf::{Account, Address, POSITION_BITS, Price},
    signature::SecretKey,
    store,
};

const PARAMETERS: Parameters = Parameters { slot_fee: 1 << 40, leaf_fee: 1 << 40, max_backlog: 1 << 16 };
const RATE: Rate = Rate { value: 1 << 50, byte_gas: 16, subsidy: 1 << 60 };
/// The usual leaves in use, and the usual backlog, for the benchmarks that are not weights.
const LEAVES: u32 = 10_000;
const BACKLOG: u32 = 1_024;
/// The transfers that `transfers` times. `scripts/bench.sh` divides by this.
const TRANSFERS: u32 = 200;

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

/// Joins every chain, and makes each of the next bundles push out an old verdict and prune a record.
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
        let id = BundleId::Signed(u128::from(sequence).into());
        History::<T>::insert(sequence, id);
        Verdicts::<T>::insert(id, (sequence, 0, Verdict::Revoked));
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

#[benchmarks]
mod benchmarks {
    use super::*;

    /// An offer is the dearest step: it checks a signature and hashes two paths. Here each has a signer of its own,
    /// listed behind as many others as fit, and two chains of its own, so that paths meet only at the top.
    #[benchmark]
    fn submit(s: Linear<1, MAX_STEPS>) {
        prepare::<T>();
        let keys: Vec<_> = (0..MAX_STEPS).map(key).collect();
        let signer = |chain: u32| &keys[(MAX_STEPS - 1 - chain / 2) as usize];
        let leaves: BTreeMap<_, _> = (0..2 * s)
            .map(|chain| (chain << POSITION_BITS, leaf(chain as Chain, signer(chain).public().owner())))
            .collect();
        store::write(&mut ChainStore::<T>::default(), &leaves);
        let offer = |step: u32| {
            let (index, credit) =
                ((2 * step) << POSITION_BITS, leaves[&((2 * step + 1) << POSITION_BITS)].account.id());
            let terms = Some(OfferTerms { limit: 1, price: Price { give: 1, per: 1 }, credit });
            Step::OfferFrom { leaf: index, nonce: 0, account: leaves[&index].account, terms }
        };
        let bundle = Bundle::new(NEVER, (0..s).map(offer).collect()).expect("the offers are well formed");
        let bundle = bundle.sign(Deployment::<T>::get(), &keys.iter().collect::<Vec<_>>());
        let submitter = submitter::<T>();

        #[extrinsic_call]
        _(RawOrigin::Signed(submitter), bundle);

        assert_eq!(Offers::<T>::iter().count(), s as usize);
    }

    /// Not a weight: signed transfers between leaves that lie far apart, as one block would run them.
    #[benchmark(extra)]
    fn transfers(l: Linear<LEAVES, { 10 * LEAVES }>) -> Result<(), BenchmarkError> {
        prepare::<T>();
        populate::<T>(l);
        let (stride, mut bundles) = (l / TRANSFERS, Vec::new());
        for from in (0..l).step_by(stride as usize) {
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
            for bundle in bundles {
                Pallet::<T>::submit(RawOrigin::Signed(submitter.clone()).into(), bundle)?;
            }
        }

        assert_eq!(Pallet::<T>::unsealed(), u64::from(TRANSFERS));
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
            assert!(Bills::<T>::contains_key(oldest) && Pallet::<T>::prune());
        }
    }
}
