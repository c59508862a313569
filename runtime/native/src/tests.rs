use crate::{configs::BlockWeights, proxy::*, *};
use frame_support::{dispatch::DispatchClass, traits::Get, weights::WeightMeter};
use lockstep_primitives::{
    Word,
    batch::{MAX_BATCH_BYTES, MAX_CHUNKS},
    effect::{Origin, Payout},
    invocation::Outcome,
    leaf::{Address, Asset},
};
use pallet_native_proxy::{Callback, Effects, OnBundle};
use pallet_state_simulation::{Budget, Record};
use sp_runtime::{BuildStorage, DispatchError};

/// Whether the aggregator would seal a batch with these effects on one chain.
fn sealable(effects: Effects) -> bool {
    let record = |outcome, payouts: &[Payout]| Record {
        time: 0,
        outcome,
        slots: 1,
        root: Word::ZERO,
        terms: Default::default(),
        changes: Default::default(),
        payouts: payouts.to_vec().try_into().unwrap(),
        payload_bytes: 0,
    };
    let pay = Payout { to: Address::default(), asset: Asset::default(), amount: 1, call: None };
    let call = Payout { call: Some((Word::ZERO, Origin::Key(Word::ZERO))), ..pay };
    // A refund counts as an entry and a payout, here and in the aggregator's budget.
    let kinds = [
        (effects.entries, record(Some((0, Outcome::Applied)), &[])),
        (effects.payouts, record(None, &[pay])),
        (effects.calls, record(None, &[call])),
    ];
    let mut budget = Budget::default();
    kinds.iter().all(|(count, record)| (0..*count).all(|_| budget.add(record)))
}

#[test]
fn the_heaviest_batch_that_the_aggregator_can_seal_fits_a_block() {
    let limit = BlockWeights::get().get(DispatchClass::Normal).max_extrinsic.unwrap();
    // A fifth is left for the transaction's extensions and length, and for a call that wraps it.
    let limit = limit / 5 * 4;
    let (words, mut mixes) = (MAX_BATCH_BYTES / 32 + 4 * MAX_CHUNKS, 0);
    for calls in (0..).take_while(|&calls| sealable(Effects { calls, ..Effects::default() })) {
        for payouts in (0..).take_while(|&payouts| sealable(Effects { calls, payouts, entries: 0 })) {
            let most = (0..).map(|entries| Effects { calls, payouts, entries }).take_while(|&x| sealable(x)).last();
            let weight = NativeProxy::settlement_weight(MAX_CHUNKS, words, most.unwrap());
            assert!(weight.all_lte(limit), "{most:?} weighs {weight}, and the limit is {limit}");
            mixes += 1;
        }
    }
    assert!(mixes > 100);

    let length: frame_system::limits::BlockLength = <Runtime as frame_system::Config>::BlockLength::get();
    assert!(2 * MAX_BATCH_BYTES < *length.max.get(DispatchClass::Normal));
}

#[test]
fn the_tip_jar_takes_the_longest_note_within_its_weight_and_answers_for_no_one_else() {
    let storage = RuntimeGenesisConfig::default().build_storage().unwrap();
    sp_io::TestExternalities::new(storage).execute_with(|| {
        let tip = |target: &AccountId, limit| {
            let callback =
                Callback { target, origin: Origin::Key(Word::ZERO), token: [0; 20], amount: 1, data: &[1; 1024] };
            TipJar::on_bundle(callback, &mut WeightMeter::with_limit(limit))
        };
        assert_eq!(tip(&TipJarAccount::get(), CallbackWeight::get()), Ok(()));
        assert_eq!(tip(&TipJarAccount::get(), Default::default()), Err(DispatchError::Exhausted));
        assert_eq!(tip(&[1; 32].into(), CallbackWeight::get()), Err(DispatchError::CannotLookup));
    })
}
