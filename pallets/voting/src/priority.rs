//! Keeping room in every block for voters, whatever users bid (R13).

use crate::*;
use frame_support::{
    dispatch::{DispatchInfo, PostDispatchInfo},
    traits::{IsSubType, OriginTrait},
};
use lockstep_primitives::voters::seats;
use registry::Standing;
use sp_runtime::traits::{
    Dispatchable, Implication, TransactionExtension, TransactionExtensionMetadata, ValidateResult,
};

/// The priority of voters' calls, tickets and proofs.
pub(crate) const PROTOCOL: TransactionPriority = TransactionPriority::MAX / 2;
/// The most priority that a tip buys.
const MAX_BID: TransactionPriority = PROTOCOL / 2;
/// A voter's share of a block is that of one seat, and at most that of one among so many.
const MIN_SHARES: usize = 16;
/// The most waivers that a voter can save up.
const MAX_WAIVERS: u8 = 16;

/// What a voter has used of its place before users.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Allowance {
    /// The block that `wasted` is as of.
    pub block: u32,
    /// The time and the bytes of its calls that failed or paid, less its share of each block since.
    pub wasted: Weight,
    /// How many failed calls it is spared the fee of. Others can make a call fail by getting there first, so each
    /// useful one earns a waiver.
    pub waivers: u8,
}

/// Wraps the extension that charges fees. It ranks seated voters' duties above all that pays, lets no voter waste
/// more than its share of each block, and waives the fee of a duty that lost a race. A transaction's format stays as it is.
#[derive(Encode, Decode, DecodeWithMemTracking, TypeInfo, CloneNoBound, PartialEqNoBound, EqNoBound, DebugNoBound)]
#[scale_info(skip_type_params(T))]
pub struct VotersFirst<T, Fees>(Fees, PhantomData<fn() -> T>)
where
    Fees: Clone + Eq + core::fmt::Debug;

impl<T, Fees: Clone + Eq + core::fmt::Debug> From<Fees> for VotersFirst<T, Fees> {
    fn from(fees: Fees) -> Self {
        Self(fees, PhantomData)
    }
}

impl<T: Config, Fees> TransactionExtension<RuntimeCallOf<T>> for VotersFirst<T, Fees>
where
    Fees: TransactionExtension<RuntimeCallOf<T>>,
    RuntimeCallOf<T>: Dispatchable<Info = DispatchInfo, PostInfo = PostDispatchInfo> + IsSubType<Call<T>>,
{
    const IDENTIFIER: &'static str = Fees::IDENTIFIER;
    type Implicit = Fees::Implicit;
    type Val = (Option<AccountId32>, Fees::Val);
    type Pre = (Option<AccountId32>, Fees::Pre);

    fn implicit(&self) -> Result<Self::Implicit, TransactionValidityError> {
        self.0.implicit()
    }

    fn metadata() -> Vec<TransactionExtensionMetadata> {
        Fees::metadata()
    }

    fn weight(&self, call: &RuntimeCallOf<T>) -> Weight {
        let own = if call.is_sub_type().is_some() { <T as Config>::WeightInfo::voters_first() } else { Weight::zero() };
        self.0.weight(call).saturating_add(own)
    }

    fn validate(
        &self,
        origin: OriginFor<T>,
        call: &RuntimeCallOf<T>,
        info: &DispatchInfo,
        len: usize,
        implicit: Self::Implicit,
        implication: &impl Implication,
        source: TransactionSource,
    ) -> ValidateResult<Self::Val, RuntimeCallOf<T>> {
        let voter = origin.as_signer().filter(|sender| call.is_sub_type().is_some() && Pallet::<T>::has_seat(sender));
        let voter = voter.cloned();
        let (mut validity, fees, origin) = self.0.validate(origin, call, info, len, implicit, implication, source)?;
        validity.priority = if voter.is_some() { PROTOCOL } else { validity.priority.min(MAX_BID) };
        Ok((validity, (voter, fees), origin))
    }

    fn prepare(
        self,
        (voter, fees): Self::Val,
        origin: &OriginFor<T>,
        call: &RuntimeCallOf<T>,
        info: &DispatchInfo,
        len: usize,
    ) -> Result<Self::Pre, TransactionValidityError> {
        // With this error the call stays in the pool, for the next block.
        ensure!(voter.as_ref().is_none_or(Pallet::<T>::has_room), InvalidTransaction::ExhaustsResources);
        Ok((voter, self.0.prepare(fees, origin, call, info, len)?))
    }

    fn post_dispatch_details(
        (voter, fees): Self::Pre,
        info: &DispatchInfo,
        post_info: &PostDispatchInfo,
        len: usize,
        result: &DispatchResult,
    ) -> Result<Weight, TransactionValidityError> {
        let weight = post_info.calc_actual_weight(info).set_proof_size(len as u64);
        let pays_fee =
            voter.map_or(post_info.pays_fee, |voter| Pallet::<T>::charge(&voter, weight, post_info.pays_fee, result));
        Fees::post_dispatch_details(fees, info, &PostDispatchInfo { pays_fee, ..*post_info }, len, result)
    }
}

type RuntimeCallOf<T> = <T as frame_system::Config>::RuntimeCall;

impl<T: Config> Pallet<T> {
    /// This reads far less than the whole set of seats.
    pub(crate) fn has_seat(account: &AccountId32) -> bool {
        registry::Voters::<T>::get(account).is_some_and(|x| matches!(x.standing, Standing::Seated | Standing::Leaving))
    }

    /// Whether a voter may start another call in this block.
    pub(crate) fn has_room(voter: &AccountId32) -> bool {
        Self::allowance(voter).wasted.all_lt(Self::share())
    }

    /// Tells whether a voter's call pays. A free call moves the protocol on, so only the others need a limit.
    pub(crate) fn charge(voter: &AccountId32, weight: Weight, pays: Pays, result: &DispatchResult) -> Pays {
        if pays == Pays::No {
            Self::earn_waiver(voter);
            return pays;
        }
        let Allowance { block, wasted, waivers } = Self::allowance(voter);
        let waived = result.is_err() && waivers > 0;
        let (wasted, waivers) = (wasted.saturating_add(weight), waivers.saturating_sub(waived.into()));
        Allowances::<T>::insert(voter, Allowance { block, wasted, waivers });
        if waived { Pays::No } else { pays }
    }

    pub(crate) fn earn_waiver(voter: &AccountId32) {
        // A voter can seal, and sign, the batch that takes its seat away.
        if Self::has_seat(voter) {
            Allowances::<T>::mutate(voter, |x| x.waivers = x.waivers.saturating_add(1).min(MAX_WAIVERS));
        }
    }

    fn allowance(voter: &AccountId32) -> Allowance {
        let (old, block) = (Allowances::<T>::get(voter), Self::now());
        let forgiven = Self::share().saturating_mul(block.saturating_sub(old.block).into());
        Allowance { block, wasted: old.wasted.saturating_sub(forgiven), ..old }
    }

    fn share() -> Weight {
        T::BlockWeights::get().max_block / seats(registry::Levels::<T>::get()).max(MIN_SHARES) as u64
    }
}
