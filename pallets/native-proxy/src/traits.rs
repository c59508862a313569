//! What a runtime plugs in.

use crate::Token;
use frame_support::weights::WeightMeter;
use lockstep_primitives::effect::Origin;
use sp_runtime::{AccountId32, DispatchError, DispatchResult, traits::MaybeConvert};

/// A bundle's call step. The target has the funds already.
#[derive(Clone, Copy, Debug)]
pub struct Callback<'a> {
    /// The account that the step names.
    pub target: &'a AccountId32,
    /// Who started the bundle.
    pub origin: Origin,
    /// What was paid to the target.
    pub token: Token,
    /// How much.
    pub amount: u128,
    /// The bundle's bytes for the target.
    pub data: &'a [u8],
}

/// Runs call steps. Anyone can name any target, so an implementation must not act with the target's authority.
pub trait OnBundle {
    /// Charges `meter` before each piece of work, and fails if it runs out. After a failure, all that it did is
    /// rolled back with the payment, which becomes a claim of the step's fallback address. It must not panic.
    fn on_bundle(callback: Callback, meter: &mut WeightMeter) -> DispatchResult;
}

/// A chain with no targets.
impl OnBundle for () {
    fn on_bundle(_: Callback, _: &mut WeightMeter) -> DispatchResult {
        Err(DispatchError::CannotLookup)
    }
}

/// Tokens for numbered assets: the bytes `01 00 00 00`, then the number in 16 big-endian bytes. The first byte
/// keeps asset 0 apart from the native coin.
pub struct Numbered;

impl Numbered {
    const TAG: [u8; 4] = [1, 0, 0, 0];

    /// The token of an asset.
    pub fn token(asset: u128) -> Token {
        let mut token = [0; 20];
        token[..4].copy_from_slice(&Self::TAG);
        token[4..].copy_from_slice(&asset.to_be_bytes());
        token
    }
}

impl<AssetId: TryFrom<u128>> MaybeConvert<Token, AssetId> for Numbered {
    fn maybe_convert(token: Token) -> Option<AssetId> {
        u128::from_be_bytes(token.strip_prefix(&Self::TAG)?.try_into().ok()?).try_into().ok()
    }
}
