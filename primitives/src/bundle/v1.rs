//! Signed steps for a network whose keys are still of format 1.

use super::Step;

impl Step {
    /// The same step in format 1, where a signature names a leaf by number alone. Whoever signs it must have looked
    /// up the account of every leaf that its bundle takes or offers from.
    pub fn in_format_1(self) -> Self {
        match self {
            Self::TakeFrom { leaf, nonce, account, amount } => Self::Take { leaf, nonce, asset: account.asset, amount },
            Self::OfferFrom { leaf, nonce, account, terms } => Self::Offer { leaf, nonce, asset: account.asset, terms },
            other => other,
        }
    }
}
