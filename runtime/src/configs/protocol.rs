//! Lockstep's own pallets.

use super::{Pot, council::Governance};
use crate::*;
use frame_support::traits::ConstU32;

impl upgrades::Config for Runtime {
    type Governance = Governance;
}

impl pallet_voter_registry::Config for Runtime {
    type Currency = Balances;
    type Time = Timestamp;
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
    type Pot = Pot;
    type Governance = Governance;
    type WeightInfo = pallet_proof_scheduler::weights::SubstrateWeight<Self>;
}

impl pallet_voting::Config for Runtime {
    type Governance = Governance;
    type WeightInfo = pallet_voting::weights::SubstrateWeight<Self>;
}
