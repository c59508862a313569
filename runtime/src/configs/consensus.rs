//! Being a parachain, and choosing collators.

use super::{council::Governance, economy::CollatorPotId};
use crate::*;
use frame_support::{
    traits::{ConstBool, ConstU32, ConstU64, ConstU128, HandleMessage},
    weights::Weight,
};
use sp_runtime::BoundedSlice;

const RELAY_SLOT_MILLIS: u32 = 6_000;
const BLOCKS_PER_RELAY_SLOT: u32 = 1;
const UNINCLUDED_BLOCKS: u32 = 3;

type SessionPeriod = ConstU32<{ 6 * HOURS }>;
type Sessions = pallet_session::PeriodicSessions<SessionPeriod, ConstU32<0>>;

pub type ConsensusHook = cumulus_pallet_aura_ext::FixedVelocityConsensusHook<
    Runtime,
    RELAY_SLOT_MILLIS,
    BLOCKS_PER_RELAY_SLOT,
    UNINCLUDED_BLOCKS,
>;

/// Drops the relay chain's messages. The aggregator speaks no XCM, so no other chain has a say in it.
pub struct IgnoreMessages;

impl HandleMessage for IgnoreMessages {
    // The pallet requires room for the relay chain's largest message.
    type MaxMessageLen = ConstU32<{ 64 * 1024 }>;

    fn handle_message(_: BoundedSlice<u8, Self::MaxMessageLen>) {}

    fn handle_messages<'a>(_: impl Iterator<Item = BoundedSlice<'a, u8, Self::MaxMessageLen>>) {}

    fn sweep_queue() {}
}

frame_support::parameter_types! {
    pub const NoWeight: Weight = Weight::zero();
}

impl cumulus_pallet_parachain_system::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type OnSystemEvent = ();
    type SelfParaId = ParachainInfo;
    type OutboundXcmpMessageSource = ();
    type DmpQueue = IgnoreMessages;
    type ReservedDmpWeight = NoWeight;
    type XcmpMessageHandler = ();
    type ReservedXcmpWeight = NoWeight;
    type CheckAssociatedRelayNumber = cumulus_pallet_parachain_system::RelayNumberMonotonicallyIncreases;
    type ConsensusHook = ConsensusHook;
    type RelayParentOffset = ConstU32<0>;
    type SchedulingSignatureVerifier = ();
    type WeightInfo = cumulus_pallet_parachain_system::weights::SubstrateWeight<Self>;
}

impl parachain_info::Config for Runtime {}

impl cumulus_pallet_aura_ext::Config for Runtime {}

impl pallet_aura::Config for Runtime {
    type AuthorityId = AuraId;
    type MaxAuthorities = ConstU32<128>;
    type DisabledValidators = ();
    type AllowMultipleBlocksPerSlot = ConstBool<true>;
    type SlotDuration = ConstU64<SLOT_DURATION>;
}

impl pallet_authorship::Config for Runtime {
    type FindAuthor = pallet_session::FindAccountFromAuthorIndex<Self, Aura>;
    type EventHandler = CollatorSelection;
}

impl pallet_session::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type ValidatorId = AccountId;
    type ValidatorIdOf = pallet_collator_selection::IdentityCollator;
    type ShouldEndSession = Sessions;
    type NextSessionRotation = Sessions;
    type SessionManager = CollatorSelection;
    type SessionHandler = <SessionKeys as sp_runtime::traits::OpaqueKeys>::KeyTypeIdProviders;
    type Keys = SessionKeys;
    type DisablingStrategy = ();
    type Currency = Balances;
    type KeyDeposit = ConstU128<UNIT>;
    type WeightInfo = pallet_session::weights::SubstrateWeight<Self>;
}

impl pallet_collator_selection::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type Currency = Balances;
    type UpdateOrigin = Governance;
    type PotId = CollatorPotId;
    type MaxCandidates = ConstU32<100>;
    type MinEligibleCollators = ConstU32<2>;
    type MaxInvulnerables = ConstU32<20>;
    type KickThreshold = SessionPeriod;
    type ValidatorId = AccountId;
    type ValidatorIdOf = pallet_collator_selection::IdentityCollator;
    type ValidatorRegistration = Session;
    type WeightInfo = pallet_collator_selection::weights::SubstrateWeight<Self>;
}
