//! Agreeing on what gas costs on each chain (R10), and on which chains need only their own batches (R11).

use crate::*;

impl<T: Config> Pallet<T> {
    pub(crate) fn note_tariff(voter: AccountId32, chain: Chain, tariff: Tariff) -> Result<Pays, DispatchError> {
        state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        let (pays, free_from) = Self::ration(Tariffs::<T>::get(&voter, chain).map_or(0, |(_, free_from)| free_from));
        Tariffs::<T>::insert(voter, chain, (tariff, free_from));

        let voters = registry::Current::<T>::get();
        let mut all: Vec<_> = accounts(&voters).filter_map(|voter| Some(Tariffs::<T>::get(voter, chain)?.0)).collect();
        all.sort_unstable_by_key(|tariff| tariff.gas_price);
        // Most of a quorum is honest, so its median lies between two honest prices.
        let Some(median) = all.get(all.len().saturating_sub(1) / 2).filter(|_| all.len() >= voters.quorum()) else {
            return Ok(pays);
        };
        // A proxy never goes back to the whole state.
        let was_partial = state::Prices::<T>::get().of(chain).1.partial;
        let partial = was_partial || all.iter().filter(|tariff| tariff.partial).count() >= voters.quorum();
        state::Pallet::<T>::set_tariff(chain, Tariff { gas_price: median.gas_price, partial });
        if partial != was_partial {
            Self::advance(0);
        }
        Ok(pays)
    }
}
