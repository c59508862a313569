//! Reading who holds what, and which leaves have left.

use super::{
    Anchor, Endpoint, EvmProxy,
    abi::{DevToken, Proxy},
};
use crate::{Fault, native::Funds};
use alloy::{
    primitives::{Address, aliases::U24},
    sol_types::SolCall,
};

impl EvmProxy {
    pub(super) async fn funds_at(
        &self,
        on: &Endpoint,
        anchor: &Anchor,
        token: Address,
        of: Address,
    ) -> Result<Funds, Fault> {
        // A token need not log what it does, so a balance cannot be wound back.
        if anchor.recent.is_some() {
            return Err(anchor.lost("its balances"));
        }
        let at = anchor.state;
        let balance = |of| async move {
            match token.is_zero() {
                true => on.balance(of, at).await,
                false => on.call(token, DevToken::balanceOfCall::new((of,)), at).await,
            }
        };
        let (symbol, decimals) = match token.is_zero() {
            true => ("coin".into(), 18),
            // A symbol is optional in ERC-20. Without decimals, though, no amount can be read safely.
            false => (
                on.call(token, DevToken::symbolCall {}, at).await.unwrap_or_default(),
                on.call(token, DevToken::decimalsCall {}, at).await?,
            ),
        };
        Ok(Funds {
            symbol,
            decimals,
            balance: balance(of).await?.saturating_to(),
            claimable: self.view(on, Proxy::claimableCall::new((token, of)), at).await?.saturating_to(),
            custody: balance(self.address).await?.saturating_to(),
            claims: self.view(on, Proxy::totalClaimableCall::new((token,)), at).await?.saturating_to(),
        })
    }

    pub(super) async fn exited_at(&self, on: &Endpoint, anchor: &Anchor, leaf: U24) -> Result<bool, Fault> {
        let exited = anchor.status.frozen && self.view(on, Proxy::exitedCall::new((leaf,)), anchor.state).await?;
        if exited && anchor.recent.is_some() {
            return Err(anchor.lost(&format!("whether leaf {leaf} had exited")));
        }
        Ok(exited)
    }
}
