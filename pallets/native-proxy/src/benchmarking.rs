//! Benchmarks. Each takes its call's costliest path, with an asset rather than the coin.

#![allow(missing_docs)]

use crate::{fixtures::*, *};
use frame_benchmarking::v2::*;
use frame_support::traits::{fungible::Mutate as _, fungibles::Mutate as _};
use frame_system::RawOrigin;
use lockstep_primitives::{
    batch::{MAX_BATCH_BYTES, MAX_CHUNKS},
    bundle::MAX_CALL_DATA,
    chunk::{ChunkData, Mark},
    effect::{Change, Origin},
    invocation::{MAX_PAYLOAD, Outcome},
    manifest::Leg,
    manifest::MAX_NEEDS,
    trapdoor,
};

/// What the benchmarks need of a runtime.
pub trait Helper {
    /// Creates an asset that is not sufficient, and returns its token.
    fn create_asset() -> Token;
    /// Sets the Unix time.
    fn set_time(seconds: u64);
}

const AMOUNT: u128 = 1 << 60;

fn funded<T: Config>(name: &'static str) -> AccountId32 {
    let who = account(name, 0, 0);
    T::Coin::set_balance(&who, 16 * AMOUNT);
    who
}

/// A running proxy, an asset, and a holder of it.
fn prepare<T: Config>() -> Result<(Token, AccountId32), BenchmarkError> {
    Initial::<T>::kill();
    Pallet::<T>::start(setup(), keys(1))?;
    let (token, sender) = (T::BenchmarkHelper::create_asset(), funded::<T>("sender"));
    T::Assets::mint_into(T::AssetOf::maybe_convert(token).ok_or("no such asset")?, &sender, 4 * AMOUNT)?;
    Ok((token, sender))
}

/// The same, after an invocation.
fn invoked<T: Config>(lock: bool) -> Result<(Token, AccountId32), BenchmarkError> {
    let (token, sender) = prepare::<T>()?;
    let request = Request { lock, ..*request(token, 2 * AMOUNT, AMOUNT) };
    Pallet::<T>::enqueue(&setup().settings, sender.clone(), request, false)?;
    Ok((token, sender))
}

/// A call with the longest payload.
fn call_step<T: Config>(token: Token) -> CallStep {
    let data = BoundedVec::truncate_from(vec![1; MAX_CALL_DATA as usize]);
    let payload = Payload { fallback: leaf::Address(funded::<T>("fallback").into()), data };
    let origin = Origin::Native(CHAIN, payload.fallback);
    CallStep { token, target: funded::<T>("target"), amount: AMOUNT, origin, payload }
}

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn initialize() -> Result<(), BenchmarkError> {
        Initial::<T>::kill();
        let keys = keys(1);
        #[block]
        {
            Pallet::<T>::start(setup(), keys)?;
        }
        Ok(())
    }

    #[benchmark]
    fn invoke() -> Result<(), BenchmarkError> {
        let ((token, sender), most) = (prepare::<T>()?, MAX_REQUEST_STEPS as usize);
        let payload = BoundedVec::truncate_from(vec![1; MAX_PAYLOAD as usize]);
        let request = Request {
            steps: BoundedVec::truncate_from(vec![[[0; 32]; 4]; most]),
            payloads: BoundedVec::truncate_from(vec![payload; most]),
            signatures: BoundedVec::truncate_from(vec![1; 1024]),
            ..*request(token, AMOUNT, AMOUNT)
        };
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), Box::new(request));
        assert_eq!(Queue::<T>::get().locked, 1);
        Ok(())
    }

    #[benchmark]
    fn lock() -> Result<(), BenchmarkError> {
        let (_, sender) = invoked::<T>(false)?;
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), 1);
        assert_eq!(Queue::<T>::get().locked, 1);
        Ok(())
    }

    #[benchmark]
    fn revoke() -> Result<(), BenchmarkError> {
        let (token, sender) = invoked::<T>(false)?;
        frame_system::Pallet::<T>::set_block_number(1_000u32.into());
        #[block]
        {
            Pallet::<T>::revoke(RawOrigin::Signed(sender.clone()).into(), 0)?;
            // A payout that fails at its last check is then deferred.
            Pallet::<T>::defer(token, &sender, 1);
            Pallet::<T>::defer(NATIVE, &sender, 1);
        }
        Ok(())
    }

    /// A batch of `c` chunks and `w` words that brings in new keys, ends a notice and gives up the whole root, with no
    /// other effect here. Recording a batch does a part of that work, and so weighs no more.
    #[benchmark]
    fn finalize(c: Linear<1, MAX_CHUNKS>, w: Linear<0, { MAX_BATCH_BYTES / 32 }>) -> Result<(), BenchmarkError> {
        let (_, sender) = prepare::<T>()?;
        Pallet::<T>::announce(&setup(), 1, keys(2))?;
        T::BenchmarkHelper::set_time(Announced::<T>::get().usable_at.ok_or("no keys wait")?);
        NoticedAt::<T>::put(1);
        WholeRoot::<T>::put(true);
        Pinned::<T>::put(setup().start);
        let marks = vec![Mark { chain: CHAIN, old: 1.into(), new: 1.into() }];
        // A change of one word costs the most to read. The mark takes 4 words, and the manifest's call 6.
        let changes = (w / c).min(MAX_BATCH_BYTES / 32 - 4 - 6) as usize;
        let chunk = ChunkData { marks, changes: vec![(1, Change::Taken(1)); changes], ..chunk() };
        let legs: Vec<_> = (0..CHAINS as Chain).map(|chain| Leg { chain, fee: 1, ..leg::<T>() }).collect();
        let batch = routed::<T>(&legs, &vec![chunk; c as usize], &[], &[]);
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), batch);
        assert_eq!((Pinned::<T>::get().number, WholeRoot::<T>::get()), (1, false));
        Ok(())
    }

    #[benchmark]
    fn check_needs(n: Linear<0, MAX_NEEDS>) -> Result<(), BenchmarkError> {
        let (leg, number) = (Leg { needs: u128::MAX.unbounded_shr(MAX_NEEDS - n), ..Leg::default() }, 1_000);
        leg.needed(number).for_each(|needed| RecordedIn::<T>::insert(needed, 1));
        #[block]
        {
            Pallet::<T>::check_needs(&leg, number)?;
        }
        Ok(())
    }

    #[benchmark]
    fn consume_entry() -> Result<(), BenchmarkError> {
        let (token, sender) = invoked::<T>(true)?;
        // The next lock then becomes the oldest.
        Pallet::<T>::enqueue(&setup().settings, sender, *request(token, 1, 1), false)?;
        let bundles: Vec<_> = Entries::<T>::get(0).map(|entry| entry.terms_hash).into_iter().collect();
        #[block]
        {
            Pallet::<T>::consume(CHAIN, &[Outcome::Applied.byte(CHAIN)], bundles, &PRODUCER.into())?;
        }
        Ok(())
    }

    #[benchmark]
    fn payout() -> Result<(), BenchmarkError> {
        let ((token, _), to) = (invoked::<T>(true)?, funded::<T>("recipient"));
        #[block]
        {
            Pallet::<T>::pay_or_defer(token, &to, AMOUNT);
            Pallet::<T>::defer(token, &to, 1);
        }
        assert_eq!(Claims::<T>::get(token, &to), 1);
        Ok(())
    }

    #[benchmark]
    fn skip() -> Result<(), BenchmarkError> {
        let ((_, sender), certificate) = (prepare::<T>()?, certify(Message::Skip(1)));
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), 1, certificate);
        assert_eq!(Rounds::<T>::get(1), RoundState::Skipped);
        Ok(())
    }

    #[benchmark]
    fn announce_keys() -> Result<(), BenchmarkError> {
        let ((_, sender), keys) = (prepare::<T>()?, keys(2));
        let certificate = certify(Message::Keys { serial: 1, key_id: keys.id() });
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), 1, keys, certificate);
        assert!(PendingKeys::<T>::exists());
        Ok(())
    }

    #[benchmark]
    fn claim() -> Result<(), BenchmarkError> {
        let ((token, sender), to) = (invoked::<T>(true)?, funded::<T>("recipient"));
        Pallet::<T>::defer(token, &sender, AMOUNT);
        Reserves::<T>::insert(token, &sender, Reserve { amount: AMOUNT, first: Some(0) });
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), token, to);
        assert_eq!(TotalClaims::<T>::get(token), 0);
        Ok(())
    }

    #[benchmark]
    fn freeze() -> Result<(), BenchmarkError> {
        let (_, sender) = invoked::<T>(true)?;
        T::BenchmarkHelper::set_time(1 << 40);
        NoticedAt::<T>::put(1);
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), 0);
        assert!(Frozen::<T>::get());
        Ok(())
    }

    #[benchmark]
    fn exit() -> Result<(), BenchmarkError> {
        let ((token, sender), to) = (invoked::<T>(true)?, funded::<T>("recipient"));
        Frozen::<T>::put(true);
        let (index, asset) = (u32::from(CHAIN) << leaf::POSITION_BITS, leaf::Asset { chain: CHAIN, token });
        let address = leaf::Address(to.clone().into());
        let inputs =
            leaf::exit_inputs(setup().settings.deployment, Pinned::<T>::get().root, index, AMOUNT, asset, address);
        let proof = Box::new(trapdoor::prove(&inputs));
        #[block]
        {
            Pallet::<T>::exit(RawOrigin::Signed(sender).into(), index, token, AMOUNT, to.clone(), proof)?;
            Pallet::<T>::defer(token, &to, 1);
        }
        Ok(())
    }

    #[benchmark]
    fn endow() -> Result<(), BenchmarkError> {
        let (token, sender) = prepare::<T>()?;
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), token);
        assert!(Endowments::<T>::contains_key(token));
        Ok(())
    }

    #[benchmark]
    fn push_claim() -> Result<(), BenchmarkError> {
        let ((token, sender), owner) = (invoked::<T>(true)?, funded::<T>("owner"));
        Pallet::<T>::defer(token, &owner, AMOUNT + 1);
        Reserves::<T>::insert(token, &owner, Reserve { amount: 1, first: Some(0) });
        #[extrinsic_call]
        _(RawOrigin::Signed(sender), token, owner);
        assert_eq!(TotalClaims::<T>::get(token), 1);
        Ok(())
    }

    /// What a call costs beyond its payout and its callback, if it fails.
    #[benchmark]
    fn fail_call() -> Result<(), BenchmarkError> {
        let call = call_step::<T>(invoked::<T>(true)?.0);
        #[block]
        {
            Pallet::<T>::keep_for_retry(call);
        }
        assert!(Pallet::<T>::retryable_in(0).is_some());
        Ok(())
    }

    /// A retry without its callback, which is the runtime's and has a weight of its own.
    #[benchmark]
    fn retry() -> Result<(), BenchmarkError> {
        let call = call_step::<T>(invoked::<T>(true)?.0);
        Pallet::<T>::keep_for_retry(call.clone());
        #[block]
        {
            Pallet::<T>::setup().map_err(DispatchError::from)?;
            Pallet::<T>::redeem(0, &call)?;
            Pallet::<T>::pay_or_defer(call.token, &call.target, call.amount);
            Pallet::<T>::deposit_event(Event::Called { target: call.target.clone(), success: true });
        }
        assert_eq!(TotalClaims::<T>::get(call.token), 0);
        Ok(())
    }
}
