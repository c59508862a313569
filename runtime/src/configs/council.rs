//! The council, which governs the aggregator.

use super::BlockWeights;
use crate::*;
use codec::{Decode, Encode, MaxEncodedLen};
use frame_support::{
    BoundedVec, ensure,
    pallet_prelude::ValueQuery,
    parameter_types,
    traits::{Consideration, ConstU32, MaybeConsideration},
    weights::Weight,
};
use scale_info::TypeInfo;
use sp_core::H256;
use sp_runtime::DispatchError;

type Refusal = pallet_collective::Error<Runtime>;

/// The most members.
pub const MAX_MEMBERS: u32 = 32;
/// The most open motions that one member may have moved (R13).
pub const MOTIONS_EACH: u32 = 4;
/// Every member's slots, and 32 more for motions that no member answers for, such as those of former members.
const MAX_MOTIONS: u32 = MAX_MEMBERS * MOTIONS_EACH + 32;

/// More than 2/3 of the council. It has no say over funds: see rule R8 in `docs/protocol.md`.
pub type Governance = pallet_collective::EnsureProportionMoreThan<AccountId, (), 2, 3>;

/// Members who do not vote count against a motion. The SDK's defaults would let a prime member vote for them.
pub struct SilenceIsNo;

impl pallet_collective::DefaultVote for SilenceIsNo {
    fn default_vote(_prime: Option<bool>, _ayes: u32, _nays: u32, _members: u32) -> bool {
        false
    }
}

/// Who moved each motion that was open when the last one was moved. The SDK's own list of proposers is not used,
/// since each of its entries stays until someone pays to release it.
#[frame_support::storage_alias(pallet_name)]
pub type Movers = StorageValue<Council, BoundedVec<(H256, AccountId), ConstU32<MAX_MOTIONS>>, ValueQuery>;

/// One of a member's [`MOTIONS_EACH`] slots. It is free again as soon as its motion closes.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen)]
pub struct MotionSlot;

/// It encodes as `()` does, so the council's metadata need not tell the two apart.
impl TypeInfo for MotionSlot {
    type Identity = ();

    fn type_info() -> scale_info::Type {
        <()>::type_info()
    }
}

impl Consideration<AccountId, u32> for MotionSlot {
    fn new(member: &AccountId, _: u32) -> Result<Self, DispatchError> {
        // The council has just listed the new motion, last.
        let mut open = pallet_collective::Proposals::<Runtime>::get();
        let motion = open.pop().ok_or(Refusal::ProposalMissing)?;
        let mut movers = Movers::get();
        movers.retain(|(hash, _)| open.contains(hash));
        let moved = movers.iter().filter(|(_, mover)| mover == member).count();
        ensure!(moved < MOTIONS_EACH as usize, Refusal::TooManyProposals);
        movers.try_push((motion, member.clone())).map_err(|_| Refusal::TooManyProposals)?;
        Movers::put(movers);
        Ok(Self)
    }

    fn update(self, _: &AccountId, _: u32) -> Result<Self, DispatchError> {
        Ok(self)
    }

    fn drop(self, _: &AccountId) -> Result<(), DispatchError> {
        Ok(())
    }

    #[cfg(feature = "runtime-benchmarks")]
    fn ensure_successful(_: &AccountId, _: u32) {
        Movers::kill();
    }
}

impl MaybeConsideration<AccountId, u32> for MotionSlot {
    /// There is nothing for the council to keep, or to give back.
    fn is_none(&self) -> bool {
        true
    }
}

parameter_types! {
    pub MaxProposalWeight: Weight = BlockWeights::get().max_block / 2;
}

impl pallet_collective::Config for Runtime {
    type RuntimeOrigin = RuntimeOrigin;
    type Proposal = RuntimeCall;
    type RuntimeEvent = RuntimeEvent;
    type MotionDuration = ConstU32<{ 7 * DAYS }>;
    type MaxProposals = ConstU32<MAX_MOTIONS>;
    type MaxMembers = ConstU32<MAX_MEMBERS>;
    type DefaultVote = SilenceIsNo;
    type SetMembersOrigin = Governance;
    type MaxProposalWeight = MaxProposalWeight;
    type DisapproveOrigin = Governance;
    type KillOrigin = Governance;
    type Consideration = MotionSlot;
    type WeightInfo = pallet_collective::weights::SubstrateWeight<Self>;
}
