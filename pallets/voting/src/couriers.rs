//! Agreeing on who brought each batch to each chain, so that it is repaid (R10).

use crate::*;
use lockstep_primitives::leaf::Address;

/// The deliveries to one chain that a voter reports at once.
pub type Deliveries = BoundedVec<Delivery, ConstU32<MAX_DELIVERIES>>;

impl<T: Config> Pallet<T> {
    pub(crate) fn note_deliveries(voter: AccountId32, chain: Chain, seen: Deliveries) -> Result<Pays, DispatchError> {
        let native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        let newest = seen.iter().map(|delivery| delivery.number).max().ok_or(Error::<T>::BadReport)?;
        ensure!(newest <= Progress::<T>::get().sealed, Error::<T>::BadReport);
        let (furthest, _) = Couriers::<T>::get(&voter, chain);
        Couriers::<T>::insert(voter, chain, (furthest.max(newest), &seen));
        // As with acknowledgements, only progress is free, and not through the distant past.
        let recent = newest.saturating_add(Window::<T>::get().into()) >= native.acknowledged.number
            || state::Dues::<T>::get(chain).iter().any(|&(number, _)| number == newest);

        let voters = registry::Current::<T>::get();
        let all: Vec<_> = accounts(&voters).map(|voter| Couriers::<T>::get(voter, chain).1).collect();
        for delivery in &seen {
            if all.iter().filter(|seen| seen.contains(delivery)).count() >= voters.quorum() {
                state::Pallet::<T>::repay(chain, delivery.number, account_of(&voters, delivery.courier));
            }
        }
        Self::advance(0);
        Ok(if newest > furthest && recent { Pays::No } else { Pays::Yes })
    }
}

/// An EVM address stands for the voter whose fees go there, if there is one.
fn account_of(voters: &VoterSet, courier: Address) -> Option<AccountId32> {
    match courier.as_evm() {
        Some(sender) => voters.members().find(|x| x.payee == sender && sender != [0; 20]).map(|x| x.account.into()),
        None => Some(courier.0.into()),
    }
}
