//! The upgrade from version 1.

use crate::*;

/// Mends what version 1 did not record. It changes nothing that matters on a later version's state.
pub(crate) fn upgrade<T: Config>() -> Weight {
    // Version 1 noted neither deliveries nor when a voter quit, so its leavers count from the upgrade.
    if !LastDelivery::<T>::exists() {
        Pallet::<T>::note_delivery();
    }
    // It may want a change for a newcomer that has answered no roll call.
    Pallet::<T>::review();
    // Quitting reads the clock and reviews the seats too.
    T::WeightInfo::quit().saturating_add(T::DbWeight::get().reads_writes(1, 1))
}
