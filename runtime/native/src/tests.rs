use crate::{configs::BlockWeights, proxy::*, *};
use frame_support::{
    assert_noop, assert_ok,
    dispatch::DispatchClass,
    traits::{Get, GetStorageVersion, StorageVersion, fungible::Mutate},
    weights::WeightMeter,
};
use lockstep_primitives::{
    Word,
    batch::{MAX_BATCH_BYTES, MAX_CHUNKS},
    effect::{Origin, Payout},
    invocation::Outcome,
    leaf::{Address, Asset},
    manifest::MAX_NEEDS,
};
use pallet_native_proxy::{Callback, Cursors, Effects, Endowments, Initial, Numbered, OnBundle, Queue, Setup};
use pallet_state_simulation::{Budget, Record};
use sp_runtime::{BuildStorage, DispatchError, traits::Dispatchable};

fn at_genesis(test: impl FnOnce()) {
    sp_io::TestExternalities::new(RuntimeGenesisConfig::default().build_storage().unwrap()).execute_with(test)
}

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
    kinds.iter().all(|(count, record)| (0..*count).all(|_| budget.add(record, Default::default())))
}

#[test]
fn the_heaviest_batch_that_the_aggregator_can_seal_fits_a_block() {
    let limit = BlockWeights::get().get(DispatchClass::Normal).max_extrinsic.unwrap();
    // A fifth is left for the transaction's extensions and length, and for a call that wraps it.
    let limit = limit / 5 * 4;
    let (words, mut mixes) = (MAX_BATCH_BYTES / 32 + 4 * MAX_CHUNKS, 0);
    for calls in (0..).take_while(|&calls| sealable(Effects { calls, ..Effects::default() })) {
        for payouts in (0..).take_while(|&payouts| sealable(Effects { calls, payouts, ..Effects::default() })) {
            let most = (0..)
                .map(|entries| Effects { calls, payouts, entries, needs: MAX_NEEDS })
                .take_while(|&x| sealable(x))
                .last();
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
    at_genesis(|| {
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

#[test]
fn an_assets_id_never_names_another() {
    use pallet_assets::{Call, Error};
    at_genesis(|| {
        let issuer = AccountId::new([1; 32]);
        Balances::set_balance(&issuer, 10 * UNIT);
        let send = |call| {
            let outcome = RuntimeCall::Assets(call).dispatch(RuntimeOrigin::signed(issuer.clone()));
            outcome.map(drop).map_err(|error| error.error)
        };
        let create = |id| send(Call::create { id, admin: issuer.clone().into(), min_balance: 1 });
        assert_ok!(create(5));
        assert_ok!(send(Call::start_destroy { id: 5 }));
        assert_noop!(send(Call::finish_destroy { id: 5 }), Error::<Runtime>::CallbackFailed);
        assert_noop!(create(5), Error::<Runtime>::InUse);

        // What an asset that was destroyed under version 1 leaves behind.
        Endowments::<Runtime>::insert(Numbered::token(6), 1);
        assert_noop!(create(6), Error::<Runtime>::CallbackFailed);
    })
}

#[test]
fn an_upgrade_migrates_the_proxy_within_a_block_however_much_it_holds() {
    at_genesis(|| {
        let mut setup = Setup::default();
        (setup.settings.freeze_delay, setup.settings.key_delay) = (100, 200);
        Initial::<Runtime>::put(setup);
        Queue::<Runtime>::put(Cursors { locked: 1 << 40, length: 1 << 40, ..Cursors::default() });
        (0..2_000).for_each(|asset| Endowments::<Runtime>::insert(Numbered::token(asset), 1));
        StorageVersion::new(1).put::<NativeProxy>();

        let weight = Executive::execute_on_runtime_upgrade();
        assert!(weight.all_lte(BlockWeights::get().max_block), "it weighs {weight}");
        assert_eq!(NativeProxy::on_chain_storage_version(), 2);
        assert_eq!(Initial::<Runtime>::get().unwrap().settings.key_delay, 300);
    })
}
