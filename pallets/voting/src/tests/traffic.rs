//! Batches that go only to the chains that they touch, gas prices, and repaying couriers.

use super::*;
use lockstep_primitives::{
    api::{BundleId, ChainKind, Verdict},
    bundle::Step,
    fees::{RATE_UNITS, Rate, Sharing},
    job::Witness,
    leaf::{Address, Asset},
    machine::Reason,
};

const PARTIAL: Tariff = Tariff { gas_price: 0, partial: true };

fn tariff(voters: RangeInclusive<u8>, chain: Chain, tariff: Tariff) {
    voters.for_each(|voter| _ = Voting::report_tariff(by(voter), chain, tariff).unwrap());
}

/// Three chains that take only their own batches, and a producer.
pub(super) fn partial() {
    state::Format::<Test>::put(2);
    assert_ok!(State::add_chain(RuntimeOrigin::root(), 2, ChainKind::Evm { chain_id: 2, proxy: [0xee; 20] }, 0));
    (0..3).for_each(|chain| tariff(1..=4, chain, PARTIAL));
    elect(1);
}

/// Seals, signs and proves a batch with one bundle, which touches these chains. Returns its number.
pub(super) fn batch_on(chains: &[Chain]) -> BatchNumber {
    let asset = |chain| Asset { chain, ..A };
    let pays = chains.iter().map(|&chain| Party::BOB.pay(asset(chain)));
    let steps: Vec<Step> = [Party::ALICE.receive(asset(chains[0]), 0)].into_iter().chain(pays).collect();
    assert_ok!(State::admit(chains[0], &[Invocation::from(&signed(steps, &[]))], |_| None));
    assert_ok!(seal_by(1));
    let number = Progress::<Test>::get().sealed;
    sign(1..=4, Message::Batch(header(number)));
    prove();
    number
}

/// Each leg's chain, link and needs, as a proxy reads them.
fn legs(number: BatchNumber) -> Vec<(Chain, BatchNumber, Vec<BatchNumber>)> {
    let manifest = Voting::delivery(number).unwrap().manifest().unwrap();
    manifest.0.iter().map(|leg| (leg.chain, leg.link, leg.needed(number).collect())).collect()
}

pub(super) fn reach(chain: Chain, number: BatchNumber) {
    report(chain, |report| report.number = number);
}

fn milestones() -> (BatchNumber, BatchNumber) {
    (Progress::<Test>::get().delivered, Progress::<Test>::get().settled)
}

fn saw(voters: RangeInclusive<u8>, chain: Chain, number: BatchNumber, courier: Address) -> Vec<Pays> {
    let seen = || BoundedVec::truncate_from(vec![Delivery { number, courier }]);
    voters.map(|voter| Voting::report_deliveries(by(voter), chain, seen()).unwrap().pays_fee).collect()
}

#[test]
fn a_batch_is_settled_and_released_without_the_chains_that_it_leaves_alone() {
    run(4, || {
        partial();
        batch_on(&[0, 1]);
        assert_eq!(legs(1), [(0, 0, vec![]), (1, 0, vec![])]);
        reach(0, 1);
        assert_eq!(milestones(), (1, 0));
        reach(1, 1);
        advance(1);
        assert_eq!((milestones(), Voting::delivery(1)), ((1, 1), None));
    });
}

#[test]
fn a_chain_takes_every_batch_until_a_quorum_says_that_it_need_not() {
    run(4, || {
        state::Format::<Test>::put(2);
        elect(1);
        tariff(1..=2, 1, PARTIAL);
        tariff(3..=4, 1, Tariff::default());
        assert_eq!(legs(batch_on(&[0])), [(0, 0, vec![]), (1, 0, vec![])]);
        tariff(3..=3, 1, PARTIAL);
        tariff(1..=4, 1, Tariff::default());
        assert_eq!(legs(batch_on(&[0])), [(0, 1, vec![])]);
    });
}

#[test]
fn a_chain_must_record_what_its_partner_needs_until_that_is_acknowledged() {
    run(4, || {
        partial();
        let [_, _, third] = [batch_on(&[1, 2]), batch_on(&[1]), batch_on(&[0, 1])];
        assert_eq!(legs(third), [(0, 0, vec![1, 2]), (1, 2, vec![])]);
        reach(1, 2);
        assert_eq!(legs(batch_on(&[2, 1])), [(1, 3, vec![]), (2, 1, vec![3])]);
    });
}

#[test]
fn a_batch_is_kept_while_a_chain_may_still_have_to_record_it() {
    run(4, || {
        partial();
        let _ = [batch_on(&[1]), batch_on(&[0, 1])];
        reach(1, 2);
        advance(3);
        assert_eq!((milestones(), Voting::delivery(1).is_some()), ((2, 1), true));
        reach(0, 2);
        advance(1);
        assert_eq!(Voting::delivery(1), None);
    });
}

#[test]
fn a_later_batch_on_another_chain_delivers_no_earlier_one_but_is_settled_itself() {
    run(4, || {
        partial();
        let _ = [batch_on(&[2]), batch_on(&[0])];
        reach(0, 2);
        let settled = |number| state::Timelines::<Test>::get(number).unwrap().1.settled.is_some();
        assert_eq!((milestones(), [1, 2].map(settled)), ((0, 0), [false, true]));
        reach(2, 1);
        assert_eq!(milestones(), (2, 2));
    });
}

#[test]
fn a_dead_chains_batch_is_delivered_once_another_chain_has_recorded_it() {
    run(4, || {
        partial();
        let _ = [batch_on(&[2]), batch_on(&[2])];
        saw(1..=4, 0, 2, Address::default());
        saw(1..=4, 2, 1, Address::default());
        saw(1..=2, 0, 1, Address::default());
        assert_eq!(milestones(), (0, 0));
        saw(3..=3, 0, 1, Address::default());
        assert_eq!(milestones(), (1, 0));
    });
}

#[test]
fn a_change_of_seats_goes_to_every_index_in_a_chunk_of_its_own() {
    run(4, || {
        partial();
        reach(0, batch_on(&[0]));
        assert_ok!(Registry::quit(by(4)));
        assert_ok!(seal_by(1));
        let witness = Scheduler::task(scheduler::Jobs::<Test>::get()[0].id).unwrap().witness;
        let Witness::FirstChunk { chunk, manifest, .. } = witness else { panic!("it carries no manifest") };
        assert_eq!((chunk.bundles.len(), manifest), (0, state::Manifests::<Test>::get(2).unwrap().digest()));
        sign(1..=3, Message::Batch(header(2)));
        prove();
        let links: Vec<_> = legs(2).into_iter().map(|(_, link, _)| link).collect();
        assert_eq!(links, [vec![1], vec![0; 15]].concat());
    });
}

#[test]
fn it_does_so_too_when_it_shares_a_batch_with_a_bundle() {
    run(4, || {
        partial();
        assert_ok!(Registry::quit(by(4)));
        assert_eq!(legs(batch_on(&[0])).len(), CHAINS);
    });
}

#[test]
fn no_one_voter_moves_a_gas_price() {
    run(4, || {
        let price = |voter, gas_price| {
            tariff(voter..=voter, 0, Tariff { gas_price, partial: false });
            state::Prices::<Test>::get().of(0).1.gas_price
        };
        assert_eq!([price(1, u128::MAX), price(2, 10), price(3, 11), price(4, 10)], [0, 0, 11, 10]);
        assert_eq!(price(1, 0), 10);
        let pays = || Voting::report_tariff(by(1), 0, PARTIAL).unwrap().pays_fee;
        assert_eq!(pays(), Pays::Yes);
        advance(FREE_EVERY);
        assert_eq!([pays(), pays()], [Pays::No, Pays::Yes]);
    });
}

/// Admits a deposit whose fee these voters say is this, after a quorum has attested to it.
pub(super) fn admit_with(fees: [u128; 3]) -> Verdict {
    let (native, queue) = (state::Chains::<Test>::get(0).unwrap(), [deposit(1)]);
    let hashes = BoundedVec::truncate_from(vec![queue[0].digest()]);
    for (voter, fee) in (1..).zip(fees) {
        let attestation = Attestation { first: native.admitted, hashes: hashes.clone() };
        assert_ok!(Voting::attest_paid(by(voter), 0, attestation, BoundedVec::truncate_from(vec![fee])));
    }
    assert_ok!(admit(&queue));
    State::status(BundleId::Invoked(0, native.admitted)).unwrap().verdict
}

/// A thousand gas on chain 0 is worth one unit, and so are a thousand of its coin.
pub(super) fn charge() {
    partial();
    assert_ok!(State::set_rate(RuntimeOrigin::root(), 0, Rate { value: RATE_UNITS / 1_000, ..Rate::default() }));
    assert_ok!(State::set_sharing(RuntimeOrigin::root(), Sharing { batch_fee: 200, least_share: 0, longest_wait: 9 }));
    tariff(1..=4, 0, Tariff { gas_price: 1, partial: true });
    state::Reserve::<Test>::kill();
}

#[test]
fn no_one_voter_changes_the_fee_that_an_invocation_paid() {
    run(4, || {
        charge();
        assert_eq!(admit_with([1 << 40, 1, 1]), Verdict::Refunded(Reason::Underpaid.at(0)));
        assert!(matches!(admit_with([1, 1 << 40, 1 << 40]), Verdict::Applied(_)));
    });
}

#[test]
fn an_underfunded_batch_waits_and_its_producer_is_not_overdue_meanwhile() {
    run(4, || {
        charge();
        admit_with([200_000; 3]);
        advance(8);
        assert_noop!(seal_by(1), Refusal::NotSealable);
        assert!(!Due::<Test>::exists());
        advance(1);
        assert_ok!(seal_by(1));
    });
}

#[test]
fn the_producer_advances_the_fees_that_it_collects_and_a_quorum_repays_whoever_delivered() {
    for courier in [Address::evm([2; 20]), Address(account(2).into())] {
        run(4, || {
            charge();
            let (pot, held) = (Balances::free_balance(Pot::get()), |x| Balances::free_balance(account(x)));
            let before = [1, 2].map(held);
            admit_with([1 << 40; 3]);
            assert_ok!(seal_by(1));
            // A slot, a leaf, the batch's fee, and its gas.
            assert_eq!(before[0] - held(1), 2 + 200 + 555);
            saw(1..=1, 0, 1, Address::evm([1; 20]));
            assert_eq!(saw(2..=3, 0, 1, courier), [Pays::No; 2]);
            assert_eq!(held(2), before[1]);
            assert_eq!(saw(3..=4, 0, 1, courier), [Pays::Yes, Pays::No]);
            saw(1..=4, 0, 1, courier);
            assert_eq!(held(2) - before[1], 555);

            sign(1..=4, Message::Batch(header(1)));
            prove();
            deliver(&[0]);
            assert_eq!(Balances::free_balance(Pot::get()) - pot, 202 - 100 - 4 * 10 - 2);
        });
    }
}

#[test]
fn a_producer_with_no_free_balance_advances_from_its_bond() {
    run(4, || {
        charge();
        assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), account(1), 58));
        admit_with([1 << 40; 3]);
        assert_ok!(seal_by(1));
        assert_eq!((Balances::reserved_balance(account(1)), state::Reserve::<Test>::get()), (BOND - 700, 202));
    });
}

#[test]
fn a_report_of_deliveries_names_some_batch_that_exists() {
    run(4, || {
        for seen in [vec![], vec![Delivery { number: 1, courier: Address::default() }]] {
            assert_noop!(Voting::report_deliveries(by(1), 0, BoundedVec::truncate_from(seen)), Refusal::BadReport);
        }
    });
}
