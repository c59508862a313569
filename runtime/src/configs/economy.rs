//! The aggregator's token, and its fees.

use crate::*;
use frame_support::{
    PalletId, parameter_types,
    traits::{
        ConstU8, ConstU32, ConstU128, Imbalance, OnUnbalanced, VariantCountOf,
        fungible::{Balanced, Credit},
    },
    weights::{ConstantMultiplier, Weight, WeightToFee},
};
use pallet_transaction_payment::{FungibleAdapter, Multiplier, TargetedFeeAdjustment};
use sp_runtime::{
    FixedPointNumber, Perquintill,
    traits::{AccountIdConversion, Bounded},
};

/// A byte of proof costs as much as the time that takes up the same share of a block.
const PER_PROOF_BYTE: Balance = 400_000;

parameter_types! {
    /// Collects fees and slashed bonds, and pays couriers, producers, signers and provers.
    pub Pot: AccountId = PalletId(*b"ls/fees_").into_account_truncating();
    pub const CollatorPotId: PalletId = PalletId(*b"ls/colls");
    pub CollatorPot: AccountId = CollatorPotId::get().into_account_truncating();
    pub const TargetFullness: Perquintill = Perquintill::from_percent(25);
    pub Adjustment: Multiplier = Multiplier::saturating_from_rational(75, 1_000_000);
    pub MinMultiplier: Multiplier = Multiplier::saturating_from_rational(1, 10);
    pub MaxMultiplier: Multiplier = Bounded::max_value();
}

impl pallet_balances::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type RuntimeHoldReason = RuntimeHoldReason;
    type RuntimeFreezeReason = RuntimeFreezeReason;
    type FreezeIdentifier = RuntimeFreezeReason;
    type ReserveIdentifier = ();
    type DustRemoval = ();
    type DoneSlashHandler = ();
    type MaxLocks = ConstU32<50>;
    type MaxReserves = ConstU32<50>;
    type MaxFreezes = VariantCountOf<RuntimeFreezeReason>;
    type Balance = Balance;
    type ExistentialDeposit = ConstU128<{ UNIT / 1_000 }>;
    type AccountStore = System;
    type WeightInfo = pallet_balances::weights::SubstrateWeight<Self>;
}

/// A second of execution costs one token. A call pays for time or for proof size, whichever it uses more of.
pub struct Fee;

impl WeightToFee for Fee {
    type Balance = Balance;

    fn weight_to_fee(weight: &Weight) -> Balance {
        Balance::from(weight.ref_time()).max(Balance::from(weight.proof_size()).saturating_mul(PER_PROOF_BYTE))
    }
}

/// Half of each transaction fee goes to the collators, and half to the pot.
pub struct ShareFees;

impl OnUnbalanced<Credit<AccountId, Balances>> for ShareFees {
    fn on_nonzero_unbalanced(fee: Credit<AccountId, Balances>) {
        let (collators, pot) = fee.ration(1, 1);
        // Genesis funds both accounts. Were one gone, a share below the existential deposit would be burnt.
        let _ = Balances::resolve(&CollatorPot::get(), collators);
        let _ = Balances::resolve(&Pot::get(), pot);
    }
}

impl pallet_transaction_payment::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type OnChargeTransaction = FungibleAdapter<Balances, ShareFees>;
    type WeightToFee = Fee;
    type LengthToFee = ConstantMultiplier<Balance, ConstU128<PER_PROOF_BYTE>>;
    type FeeMultiplierUpdate = TargetedFeeAdjustment<Self, TargetFullness, Adjustment, MinMultiplier, MaxMultiplier>;
    type OperationalFeeMultiplier = ConstU8<5>;
    type WeightInfo = pallet_transaction_payment::weights::SubstrateWeight<Self>;
}
