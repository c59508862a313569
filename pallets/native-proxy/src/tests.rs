//! What only a Substrate chain can get wrong, what the relayer's trait cannot send, and the edges of each period and
//! bound. The conformance suite in the workspace's `tests/` covers the rest, against both proxies.

mod assets;
mod claims;
mod partial;
mod periods;
mod queue;
mod v1;

use crate::{fixtures::*, mock::*, *};
use frame_support::{assert_noop, assert_ok, storage::with_storage_layer, traits::fungibles::Mutate};
use lockstep_primitives::{
    batch::{Batch, Chunk, Header},
    bundle::{Head, Kind, NEVER},
    chunk::{ChunkData, Mark},
    effect::{Origin, Payout},
    invocation::Outcome,
    leaf::{Address, Asset},
    manifest::Leg,
};

type Refusal = Error<Test>;

fn signed(who: AccountId32) -> RuntimeOrigin {
    RuntimeOrigin::signed(who)
}

fn funds(token: Token, of: AccountId32) -> Funds {
    Proxy::funds(token, of).unwrap()
}

fn pay_in(token: Token, amount: u128) {
    assert_ok!(Proxy::invoke(signed(ALICE), request(token, amount, 0)));
}

fn payout(token: Token, to: AccountId32, amount: u128) -> Payout {
    Payout { to: Address(to.into()), asset: Asset { chain: CHAIN, token }, amount, call: None }
}

fn paying(payouts: &[Payout], payloads: &[Payload]) -> Box<BoundedBatch> {
    batch::<Test>(&[ChunkData { payouts: payouts.to_vec(), ..chunk() }], &[], payloads)
}

fn pay_out(token: Token, to: AccountId32, amount: u128) {
    assert_ok!(Proxy::finalize(signed(ISSUER), paying(&[payout(token, to, amount)], &[])));
}

/// Settles a batch that consumes `count` entries in this way.
fn consume(outcome: Outcome, count: usize) {
    assert_ok!(Proxy::finalize(signed(ISSUER), batch::<Test>(&[], &vec![outcome.byte(CHAIN); count], &[])));
}

/// Queues an invocation of Alice's without locking it.
fn queue(token: Token, amount: u128, fee: u128) {
    assert_ok!(Proxy::invoke(signed(ALICE), Box::new(Request { lock: false, ..*request(token, amount, fee) })));
}

fn timers() -> Timers {
    Proxy::timers().unwrap()
}

fn announce(serial: u64) {
    let certificate = certify(Message::Keys { serial, key_id: keys(2).id() });
    assert_ok!(Proxy::announce_keys(signed(BOB), serial, keys(2), certificate));
}

/// Settles an empty batch that names the announced keys.
fn take_over() -> DispatchResult {
    send(batch::<Test>(&[], &[], &[]))
}

fn send(batch: Box<BoundedBatch>) -> DispatchResult {
    Proxy::finalize(signed(BOB), batch).map(drop).map_err(|error| error.error)
}

/// A chunk that moves a chain's subtree from one root to another.
fn marked(chain: Chain, old: Word, new: u128) -> ChunkData {
    ChunkData { marks: vec![Mark { chain, old, new: new.into() }], ..chunk() }
}

/// A batch with another header, which is certified.
fn amended(mut batch: Box<BoundedBatch>, change: impl FnOnce(&mut Header)) -> Box<BoundedBatch> {
    change(&mut batch.header);
    batch.certificate = *certify(Message::Batch(batch.header));
    batch
}

/// Settles a batch whose leg names this fee, and returns the least fee after it.
fn certify_fee(fee: u128) -> u128 {
    assert_ok!(send(routed::<Test>(&[Leg { fee, ..leg::<Test>() }], &[], &[], &[])));
    Proxy::status().unwrap().setup.settings.min_fee
}

/// Destroys asset 0, and has Bob create another with its id. He and Alice each get `FUNDS` of that.
fn replace_asset() {
    assert_ok!(Assets::start_destroy(signed(ISSUER), 0));
    assert_ok!(Assets::destroy_accounts(signed(ISSUER), 0));
    assert_ok!(Assets::finish_destroy(signed(ISSUER), 0));
    assert_ok!(Assets::create(signed(BOB), 0, BOB, MINIMUM));
    for holder in [ALICE, BOB] {
        assert_ok!(Assets::mint(signed(BOB), 0, holder, FUNDS));
    }
}

/// Calls Bob with 100 of asset 0, falling back to the issuer.
fn call(data: &[u8]) {
    let payload = Payload { fallback: Address(ISSUER.into()), data: data.to_vec().try_into().unwrap() };
    let call = Payout { call: Some((payload.digest(), Origin::Key(1.into()))), ..payout(token(), BOB, 100) };
    assert_ok!(Proxy::finalize(signed(ISSUER), paying(&[call], &[payload])));
}

#[test]
fn each_asset_has_one_token_and_none_is_the_coins() {
    let asset = <Numbered as MaybeConvert<Token, u32>>::maybe_convert;
    assert_ne!(Numbered::token(0), NATIVE);
    assert_eq!([0, u32::MAX.into(), 1 << 32].map(|id| asset(Numbered::token(id))), [Some(0), Some(u32::MAX), None]);
    for bit in 0..160 {
        let mut other = Numbered::token(5);
        other[bit / 8] ^= 1 << (bit % 8);
        assert_ne!(asset(other), Some(5));
    }
}

#[test]
fn only_the_founder_initializes_and_only_once() {
    uninitialized(|| {
        let initialize = |who, setup| Proxy::initialize(signed(who), Box::new(setup), keys(1));
        let with = |settings| Setup { settings, ..setup() };
        let settings = setup().settings;
        assert_noop!(Proxy::invoke(signed(ALICE), request(NATIVE, 100, 0)), Refusal::NotInitialized);
        assert_noop!(initialize(ALICE, setup()), DispatchError::BadOrigin);
        assert_noop!(initialize(ISSUER, with(Settings { chain: 16, ..settings })), Refusal::ChainOutOfRange);
        assert_noop!(initialize(ISSUER, with(Settings { key_delay: 179, ..settings })), Refusal::KeyDelayTooShort);
        let late = Pin { time: NEVER + 1, ..setup().start };
        assert_noop!(initialize(ISSUER, Setup { start: late, ..setup() }), Refusal::TimeOutOfRange);
        let empty = KeySet(BoundedVec::new());
        assert_noop!(Proxy::initialize(signed(ISSUER), Box::new(setup()), empty), Refusal::MalformedKeySet);

        assert_ok!(initialize(ISSUER, Setup { start: Pin { number: 41, ..setup().start }, ..setup() }));
        assert_noop!(initialize(ISSUER, setup()), Refusal::AlreadyInitialized);
        assert_ok!(Proxy::finalize(signed(BOB), batch::<Test>(&[], &[], &[])));
        assert_eq!(Pinned::<Test>::get().number, 42);
    })
}

#[test]
fn a_bad_request_is_refused_and_takes_nothing() {
    run(|| {
        let refused = |change: &dyn Fn(&mut Request), error: Refusal| {
            let mut request = request(token(), 100, 20);
            change(&mut request);
            assert_noop!(Proxy::invoke(signed(ALICE), request), error);
        };
        let receive = Head::pack(Kind::Receive, 0, Default::default()).to_bytes();
        refused(&|request| request.steps.clear(), Refusal::StepCountOutOfRange);
        refused(&|request| request.steps[0][0] = receive, Refusal::SecondReceive);
        refused(&|request| request.payloads.try_push(BoundedVec::new()).unwrap(), Refusal::PayloadSizeOutOfRange);
        refused(&|request| request.expiry = NEVER + 1, Refusal::ExpiryOutOfRange);
        refused(&|request| request.token = Numbered::token(1), Refusal::UnknownToken);
        Initial::<Test>::put(Setup { settings: Settings { min_fee: 21, ..setup().settings }, ..setup() });
        refused(&|_| (), Refusal::FeeTooLow);
        let aliased = 1 << 28 | u32::from(CHAIN) << 20;
        assert_noop!(Proxy::force_exit(signed(ALICE), token(), aliased, 21), Refusal::LeafOnOtherChain);
    })
}

#[test]
fn custody_pays_out_its_last_unit_and_survives() {
    run(|| {
        for token in [token(), NATIVE] {
            pay_in(token, 3);
            assert_eq!((funds(token, ALICE).balance, funds(token, ALICE).custody), (FUNDS - 3 - MINIMUM, 3));
            pay_out(token, BOB, 3);
            assert_eq!((funds(token, BOB).balance, funds(token, BOB).custody), (FUNDS + 3, 0));
            pay_in(token, 1);
            assert_eq!((funds(token, ALICE).balance, funds(token, ALICE).custody), (FUNDS - 4 - MINIMUM, 1));
        }
    })
}

#[test]
fn a_sender_may_empty_its_account_but_not_burn_dust() {
    run(|| {
        assert_ok!(Proxy::endow(signed(ISSUER), token()));
        let dusty = Proxy::invoke(signed(ALICE), request(token(), FUNDS - 1, 0));
        assert_eq!(dusty, Err(sp_runtime::TokenError::NotExpendable.into()));
        pay_in(token(), FUNDS);
        assert_eq!((funds(token(), ALICE).balance, funds(token(), ALICE).custody), (0, FUNDS));
    })
}

#[test]
fn a_payout_that_cannot_open_an_account_becomes_a_claim() {
    run(|| {
        // The coin is below the existential deposit, and the asset needs an account that has the coin.
        for (token, amount) in [(NATIVE, MINIMUM - 1), (token(), 50)] {
            pay_in(token, 100);
            pay_out(token, NOBODY, amount);
            let Funds { balance, claimable, custody, claims, .. } = funds(token, NOBODY);
            assert_eq!((balance, claimable, custody, claims), (0, amount, 100, amount));
            assert!(Proxy::claim(signed(NOBODY), token, NOBODY).is_err());
            assert_noop!(Proxy::claim(signed(NOBODY), token, Proxy::custody(token)), Refusal::InvalidRecipient);
            assert_ok!(Proxy::claim(signed(NOBODY), token, BOB));
            let Funds { balance, custody, claims, .. } = funds(token, BOB);
            assert_eq!((balance, custody, claims), (FUNDS + amount, 100 - amount, 0));
        }
    })
}

#[test]
fn no_act_of_an_issuer_fails_a_batch() {
    let acts: [fn() -> DispatchResult; 5] = [
        || Assets::block(signed(ISSUER), 0, BOB),
        || Assets::freeze(signed(ISSUER), 0, Proxy::custody(token())),
        || Assets::freeze_asset(signed(ISSUER), 0),
        || Assets::burn(signed(ISSUER), 0, Proxy::custody(token()), 60),
        || Assets::start_destroy(signed(ISSUER), 0),
    ];
    for act in acts {
        run(|| {
            pay_in(token(), 100);
            assert_ok!(act());
            let before = funds(token(), BOB);
            pay_out(token(), BOB, 100);
            assert_eq!(funds(token(), BOB), Funds { claimable: 100, claims: 100, ..before });
        })
    }
}

#[test]
fn a_payout_to_custody_itself_stays_on_the_books() {
    run(|| {
        pay_in(NATIVE, 100);
        pay_out(NATIVE, Proxy::custody(NATIVE), 40);
        assert_eq!((funds(NATIVE, BOB).custody, funds(NATIVE, BOB).claims), (100, 40));
    })
}

#[test]
fn a_raised_minimum_balance_holds_funds_back_only_until_someone_endows() {
    run(|| {
        pay_in(token(), 100);
        assert_ok!(Assets::force_asset_status(
            RuntimeOrigin::root(),
            0,
            ISSUER,
            ISSUER,
            ISSUER,
            ISSUER,
            50,
            false,
            false
        ));
        pay_out(token(), BOB, 100);
        assert!(Proxy::claim(signed(BOB), token(), BOB).is_err());
        assert_ok!(Proxy::endow(signed(ISSUER), token()));
        assert_ok!(Proxy::claim(signed(BOB), token(), BOB));
        assert_eq!((funds(token(), BOB).balance, funds(token(), BOB).custody), (FUNDS + 100, 0));
    })
}

#[test]
fn worthless_assets_cannot_crowd_out_another() {
    run(|| {
        let custody = Proxy::custody(token());
        assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), custody.clone(), MINIMUM));
        for asset in 1..40 {
            let (holder, token) = (AccountId32::new([100 + asset as u8; 32]), Numbered::token(asset.into()));
            assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), holder.clone(), FUNDS));
            assert_ok!(Assets::force_create(RuntimeOrigin::root(), asset, ISSUER, false, 1));
            assert_ok!(Assets::mint_into(asset, &holder, 100));
            assert_ok!(Proxy::invoke(signed(holder), request(token, 50, 0)));
            assert_eq!(Assets::mint_into(asset, &custody, 1).is_ok(), asset < 16);
        }
        pay_in(token(), 100);
        assert_eq!(funds(token(), BOB).custody, 100);
    })
}

#[test]
fn a_callback_that_succeeds_keeps_its_funds_and_its_writes() {
    run(|| {
        pay_in(token(), 100);
        call(b"accept");
        assert!(sp_io::storage::exists(TRACE));
        assert_eq!(funds(token(), BOB).balance, FUNDS + 100);
        System::assert_has_event(Event::Called { target: BOB, success: true }.into());
        pay_in(token(), 1);
    })
}

#[test]
fn a_callback_that_fails_overspends_or_re_enters_is_rolled_back() {
    for data in [&b"fail"[..], b"overspend", b"re-enter"] {
        run(|| {
            pay_in(token(), 100);
            call(data);
            assert!(!sp_io::storage::exists(TRACE));
            assert_eq!((funds(token(), BOB).balance, funds(token(), ISSUER).claimable), (FUNDS, 100));
            System::assert_has_event(Event::Called { target: BOB, success: false }.into());
            pay_in(token(), 1);
        })
    }
}

#[test]
fn a_sender_cannot_starve_payouts_of_storage_layers() {
    fn nested(depth: u32, batch: Box<BoundedBatch>) -> DispatchResult {
        match depth {
            0 => send(batch),
            _ => with_storage_layer(|| nested(depth - 1, batch)),
        }
    }
    run(|| {
        pay_in(token(), 100);
        assert_noop!(nested(254, paying(&[payout(token(), BOB, 100)], &[])), Refusal::NestedTooDeeply);
    })
}

#[test]
fn a_batch_is_charged_for_its_effects_on_this_chain_alone() {
    run(|| {
        pay_in(token(), 100);
        let foreign = Payout { asset: Asset::default(), ..payout(token(), BOB, 1) };
        let chunk = ChunkData { payouts: vec![foreign, foreign, foreign, foreign, payout(NATIVE, BOB, 0)], ..chunk() };
        let batch = batch::<Test>(&[chunk], &[Outcome::Refunded.byte(CHAIN)], &[]);
        let weight =
            |entries, payouts| Proxy::settlement_weight(1, 41, Effects { entries, payouts, ..Effects::default() });
        assert_eq!(Proxy::weigh(&batch, None), weight(0, 4).max(weight(1, 2)));
        assert_eq!(Proxy::finalize(signed(BOB), batch).unwrap().actual_weight, Some(weight(1, 2)));
    })
}

#[test]
fn a_batch_over_the_bounds_does_not_decode() {
    run(|| {
        let mut batch = Batch::decode(&mut &paying(&[], &[]).encode()[..]).unwrap();
        let chunk: Chunk = batch.chunks[0].clone();
        for (chunks, fits) in [(16, true), (17, false)] {
            batch.chunks = vec![chunk.clone(); chunks];
            assert_eq!(BoundedBatch::decode(&mut &batch.encode()[..]).is_ok(), fits);
        }
    })
}

#[test]
fn devnet_keys_are_refused_unless_the_setup_says_devnet() {
    // The coordinates of `α` under the public devnet seed.
    let alpha = [
        "160953cf31f605d8f3d9efc8aed286c26dd83cb78e2dc0df805f8338051afcb98f6d0f235a67caadcbd930ac83af1e5c",
        "17deee9f024ef53952462d6569fbd9f80f0f5fb8072ac3ba42eee17a4b382cec131c2549114e7facf3450ea17d30e96b",
    ];
    let mut devnet_keys = keys(1);
    let alpha = lockstep_primitives::groth16::pad(&sp_core::bytes::from_hex(&alpha.concat()).unwrap());
    devnet_keys.0[32..][..alpha.len()].copy_from_slice(&alpha);
    uninitialized(|| {
        let initialize =
            |devnet| Proxy::initialize(signed(ISSUER), Box::new(Setup { devnet, ..setup() }), devnet_keys.clone());
        assert_noop!(initialize(false), Refusal::DevnetKeys);
        assert_ok!(initialize(true));
    });
    run(|| {
        let certificate = certify(Message::Keys { serial: 1, key_id: devnet_keys.id() });
        assert_noop!(Proxy::announce_keys(signed(BOB), 1, devnet_keys.clone(), certificate), Refusal::DevnetKeys);
    })
}
