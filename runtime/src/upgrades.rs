//! Lets governance authorise a runtime upgrade. The runtime has no sudo, and nothing else acts as root.

pub use pallet::*;
use polkadot_sdk::{frame_support, frame_system};

#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use frame_support::pallet_prelude::*;
    use frame_system::{WeightInfo, pallet_prelude::*};

    #[pallet::pallet]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: polkadot_sdk::frame_system::Config {
        /// Who may authorise an upgrade.
        type Governance: EnsureOrigin<Self::RuntimeOrigin>;
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Authorises the code with this BLAKE2 hash. Anyone may then send it in `System::apply_authorized_upgrade`,
        /// which checks that its version is higher.
        #[pallet::call_index(0)]
        #[pallet::weight(T::SystemWeightInfo::authorize_upgrade())]
        pub fn authorize(origin: OriginFor<T>, code_hash: T::Hash) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            frame_system::Pallet::<T>::do_authorize_upgrade(code_hash, true);
            Ok(())
        }
    }
}
