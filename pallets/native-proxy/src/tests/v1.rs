//! Upgrading a chain that ran version 1.

use super::*;
use crate::v1::{MAX_ENTRIES, MAX_TOKENS, MigrateToV2, untouched};
use frame_support::traits::OnRuntimeUpgrade;

const MIN_FEE: u128 = 20;

/// Leaves the state that version 1 would have after `history`: no fee is kept, keys wait for two freeze delays, and
/// nothing is stored that version 2 added.
fn as_version_1(history: impl FnOnce()) {
    let with = |min_fee| Setup { settings: Settings { key_delay: 120, min_fee, ..setup().settings }, ..setup() };
    Initial::<Test>::put(with(0));
    history();
    Initial::<Test>::put(with(MIN_FEE));
    Pinned::<Test>::mutate(|pin| pin.root = Word::ZERO);
    CertifiedFee::<Test>::kill();
    OldestLock::<Test>::kill();
    FailedCallCount::<Test>::kill();
    LaterLocks::<Test>::drain().for_each(drop);
    Owed::<Test>::drain().for_each(drop);
    FailedCalls::<Test>::drain().for_each(drop);
    Reserves::<Test>::drain().for_each(drop);
    StorageVersion::new(1).put::<Proxy>();
}

fn migrate() {
    let before = untouched::<Test>();
    #[cfg(feature = "try-runtime")]
    assert_ok!(MigrateToV2::<Test>::try_on_runtime_upgrade(true));
    #[cfg(not(feature = "try-runtime"))]
    MigrateToV2::<Test>::on_runtime_upgrade();
    assert_eq!((Proxy::on_chain_storage_version(), untouched::<Test>()), (StorageVersion::new(2), before));
    assert_ok!(Proxy::check_invariants());
}

fn lock_at(time: u64, up_to: u64) {
    Now::set(time);
    assert_ok!(Proxy::lock(signed(BOB), up_to));
}

#[test]
fn work_in_flight_settles_and_leaves_custody_even() {
    run(|| {
        as_version_1(|| {
            (0..5).for_each(|_| queue(token(), 100, 25));
            System::set_block_number(6);
            assert_ok!(Proxy::revoke(signed(ALICE), 1));
            // Version 1 left the fee written there.
            Entries::<Test>::mutate(1, |entry| entry.as_mut().unwrap().fee = 25);
            lock_at(10, 3);
            lock_at(20, 4);
            // The first entry is spent on a call that fails.
            Entries::<Test>::mutate(0, |entry| entry.as_mut().unwrap().amount = 0);
            consume(Outcome::Refunded, 1);
            call(b"fail");
            announce(1);
        });
        migrate();
        assert_eq!((timers().oldest_lock, Proxy::status().unwrap().setup.settings.key_delay), (Some(10), 180));

        assert_eq!([1, 2].map(|index| Proxy::entry(index).unwrap().fee), [0, 25]);

        // Entry 4 keeps the terms that it was made on. Entry 5 has the new ones.
        queue(token(), 100, 25);
        System::set_block_number(11);
        for (index, returned) in [(4, 25), (5, 5)] {
            let before = funds(NATIVE, ALICE).balance;
            assert_ok!(Proxy::revoke(signed(ALICE), index));
            assert_eq!(funds(NATIVE, ALICE).balance, before + returned);
        }
        lock_at(200, 6);
        consume(Outcome::Revoked, 1);
        for oldest in [10, 20] {
            assert_eq!(timers().oldest_lock, Some(oldest));
            consume(Outcome::Refunded, 1);
        }
        assert_eq!(timers().oldest_lock, Some(200));
        consume(Outcome::Revoked, 2);

        assert_eq!(Proxy::status().unwrap().key_id, keys(2).id());
        assert_eq!(funds(NATIVE, PRODUCER.into()).claimable, 3 * 25 + MIN_FEE);
        for (token, owner) in [(NATIVE, PRODUCER.into()), (token(), ISSUER)] {
            assert_ok!(Proxy::push_claim(signed(BOB), token, owner));
            assert_eq!((funds(token, BOB).custody, funds(token, BOB).claims), (0, 0));
        }
        assert_eq!(Owed::<Test>::get(token()), Some(0));
    })
}

#[test]
fn the_whole_root_stays_pinned_until_a_batch_has_a_mark_of_this_chain() {
    run(|| {
        as_version_1(|| ());
        migrate();
        let pinned = || (Proxy::scope().unwrap().partial, Pinned::<Test>::get().number, Pinned::<Test>::get().root);
        let next = |legs: &[Leg], chunks: &[ChunkData]| routed::<Test>(legs, chunks, &[], &[]);
        let with = |change: fn(&mut Header)| send(amended(next(&[leg::<Test>()], &[]), change));
        assert_noop!(with(|header| header.content.number = 0), Refusal::BatchReplayed);
        assert_noop!(with(|header| header.content.number = 2), Refusal::BatchOutOfOrder);
        assert_noop!(with(|header| header.content.old_root = 1.into()), Refusal::WrongOldRoot);

        // Keys of format 1 do not prove marks, so one without a manifest counts for nothing.
        assert_ok!(send(next(&[], &[marked(CHAIN, 5.into(), 6)])));
        assert_ok!(send(next(&[Leg::default()], &[marked(0, 5.into(), 6)])));
        let demanding = Leg { chain: CHAIN, link: 99, fee: 30, needs: 1 };
        assert_ok!(send(next(&[demanding], &[marked(0, 6.into(), 7)])));
        assert_eq!((pinned(), Proxy::status().unwrap().setup.settings.min_fee), ((false, 3, Word::ZERO), MIN_FEE));

        assert_ok!(send(next(&[demanding], &[marked(CHAIN, 5.into(), 6), marked(CHAIN, 6.into(), 7)])));
        assert_eq!((pinned(), Proxy::status().unwrap().setup.settings.min_fee), ((true, 4, 7.into()), 30));
        assert_noop!(send(next(&[], &[])), Refusal::ManifestMissing);
        assert_noop!(send(next(&[leg::<Test>()], &[marked(CHAIN, 5.into(), 6)])), Refusal::WrongOldRoot);
    })
}

#[test]
fn the_whole_root_moves_with_each_batch() {
    run(|| {
        as_version_1(|| ());
        migrate();
        let batch = batch::<Test>(&[ChunkData { new_root: 8.into(), ..chunk() }], &[], &[]);
        assert_ok!(send(amended(batch, |header| header.content.new_root = 8.into())));
        assert_eq!(Pinned::<Test>::get().root, 8.into());
    })
}

#[test]
fn waiting_keys_wait_the_longer_delay_and_usable_ones_get_a_whole_window() {
    for (upgraded_at, usable_at) in [(119, 180), (120, 120), (5_000, 5_000)] {
        run(|| {
            as_version_1(|| announce(1));
            Now::set(upgraded_at);
            migrate();
            assert_eq!(Announced::<Test>::get().usable_at, Some(usable_at));
            Now::set(usable_at + 119);
            assert_ok!(take_over());
        })
    }
}

#[test]
fn a_long_key_delay_is_kept_and_the_migration_runs_once() {
    run(|| {
        as_version_1(|| ());
        Initial::<Test>::mutate(|setup| setup.as_mut().unwrap().settings.key_delay = 999);
        migrate();
        queue(NATIVE, 100, MIN_FEE);
        migrate();
        assert_eq!((Initial::<Test>::get().unwrap().settings.key_delay, V1Entries::<Test>::get()), (999, 0));
    })
}

#[test]
fn a_proxy_that_never_started_stays_so() {
    uninitialized(|| {
        StorageVersion::new(1).put::<Proxy>();
        migrate();
        assert_eq!((Proxy::timers(), WholeRoot::<Test>::get()), (None, false));
    })
}

#[test]
fn a_lock_that_the_migration_does_not_reach_counts_as_older_than_it_is() {
    run(|| {
        as_version_1(|| {
            for _ in 0..MAX_ENTRIES + 2 {
                queue(NATIVE, 0, 0);
                System::reset_events();
            }
            lock_at(10, MAX_ENTRIES + 1);
            lock_at(20, MAX_ENTRIES + 2);
        });
        migrate();
        assert_eq!(timers().oldest_lock, Some(1));
        assert_noop!(Proxy::freeze(signed(BOB), MAX_ENTRIES), Refusal::NotOverdue);
        let outcomes = [Outcome::Refunded.byte(CHAIN)];
        let pop = || Proxy::consume(CHAIN, &outcomes, vec![], &BOB).unwrap();
        (0..=MAX_ENTRIES).for_each(|_| pop());
        assert_eq!(timers().oldest_lock, Some(10));
        pop();
        assert_eq!(timers().oldest_lock, None);
    })
}

#[test]
fn an_asset_of_version_1_is_guarded_whether_it_is_replaced_before_the_upgrade_or_after() {
    let refill = || Assets::mint(signed(BOB), 0, Proxy::custody(token()), 99).unwrap();
    for steps in [[replace_asset, migrate], [migrate, replace_asset]] {
        run(|| {
            as_version_1(|| pay_in(token(), 100));
            steps.iter().for_each(|step| step());
            refill();
            assert_noop!(Proxy::invoke(signed(ALICE), request(token(), 500, MIN_FEE)), Refusal::CustodyShort);
        })
    }
}

#[test]
fn books_that_the_migration_does_not_reach_open_on_first_use() {
    run(|| {
        let tokens = (1..=MAX_TOKENS as u32 + 1).map(|asset| (asset, Numbered::token(asset.into())));
        as_version_1(|| {
            for (asset, token) in tokens.clone() {
                assert_ok!(Assets::force_create(RuntimeOrigin::root(), asset, ISSUER, true, 1));
                assert_ok!(Assets::mint_into(asset, &ALICE, 500));
                pay_in(token, 100);
            }
        });
        migrate();
        let (_, missed) = tokens.clone().find(|(_, token)| !Owed::<Test>::contains_key(token)).unwrap();
        pay_out(missed, BOB, 30);
        assert_eq!(Owed::<Test>::get(missed), Some(70));
    })
}
