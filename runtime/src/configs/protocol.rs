//! Lockstep's own pallets, and the council that governs them.

use super::{BlockWeights, Pot};
use crate::*;
use frame_support::{parameter_types, traits::ConstU32, weights::Weight};

/// More than 2/3 of the council. It has no say over funds: see rule R8 in `docs/protocol.md`.
pub type Governance = pallet_collective::EnsureProportionMoreThan<AccountId, (), 2, 3>;

/// Members who do not vote count against a motion. The SDK's defaults would let a prime member vote for them.
pub struct SilenceIsNo;

impl pallet_collective::DefaultVote for SilenceIsNo {
    fn default_vote(_prime: Option<bool>, _ayes: u32, _nays: u32, _members: u32) -> bool {
        false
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
    type MaxProposals = ConstU32<32>;
    type MaxMembers = ConstU32<32>;
    type DefaultVote = SilenceIsNo;
    type SetMembersOrigin = Governance;
    type MaxProposalWeight = MaxProposalWeight;
    type DisapproveOrigin = Governance;
    type KillOrigin = Governance;
    type Consideration = ();
    type WeightInfo = pallet_collective::weights::SubstrateWeight<Self>;
}

impl upgrades::Config for Runtime {
    type Governance = Governance;
}

impl pallet_voter_registry::Config for Runtime {
    type Currency = Balances;
    type Deployment = StateSimulation;
    type Pot = Pot;
    type Governance = Governance;
    type WeightInfo = pallet_voter_registry::weights::SubstrateWeight<Self>;
}

impl pallet_state_simulation::Config for Runtime {
    type Time = Timestamp;
    type Currency = Balances;
    type Pot = Pot;
    type Governance = Governance;
    type HistoryDepth = ConstU32<65_536>;
    type WeightInfo = pallet_state_simulation::weights::SubstrateWeight<Self>;
}

impl pallet_proof_scheduler::Config for Runtime {
    type Currency = Balances;
    type Source = Voting;
    type Verifier = lockstep_primitives::groth16::Groth16;
    type Governance = Governance;
    type WeightInfo = pallet_proof_scheduler::weights::SubstrateWeight<Self>;
}

impl pallet_voting::Config for Runtime {
    type Governance = Governance;
    type WeightInfo = pallet_voting::weights::SubstrateWeight<Self>;
}
