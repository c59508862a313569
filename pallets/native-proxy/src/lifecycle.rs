//! A proxy is started, runs, and may freeze. Each call begins by asking which it is.

use crate::*;
use lockstep_primitives::{bundle::NEVER, tree::EMPTY_SUBTREE};

impl<T: Config> Pallet<T> {
    pub(crate) fn start(setup: Setup, keys: KeySet) -> DispatchResult {
        ensure!(!Initial::<T>::exists(), Error::<T>::AlreadyInitialized);
        ensure!(usize::from(setup.settings.chain) < CHAINS, Error::<T>::ChainOutOfRange);
        // Whoever distrusts new keys needs time to leave, however the voters hold her up (R8).
        let least = timing::least_key_delay(setup.settings.freeze_delay);
        ensure!(setup.settings.key_delay >= least, Error::<T>::KeyDelayTooShort);
        ensure!(setup.start.time <= NEVER, Error::<T>::TimeOutOfRange);
        Self::check_keys(&setup, &keys)?;

        Self::deposit_event(Event::Initialized { key_id: keys.id() });
        Initial::<T>::put(setup);
        // Whatever lying voters credited to this chain before it joined is not the proxy's to pay.
        Pinned::<T>::put(Pin { root: EMPTY_SUBTREE, ..setup.start });
        FinalizedIn::<T>::put(Self::block());
        ActiveKeys::<T>::put(keys);
        Ok(())
    }

    /// Every call on a running proxy starts here.
    pub(crate) fn setup() -> Result<Setup, Error<T>> {
        ensure!(!InCallback::<T>::get(), Error::Reentered);
        Initial::<T>::get().ok_or(Error::NotInitialized)
    }

    pub(crate) fn live() -> Result<Setup, Error<T>> {
        ensure!(!Frozen::<T>::get(), Error::ProxyFrozen);
        Self::setup()
    }

    pub(crate) fn frozen() -> Result<Setup, Error<T>> {
        ensure!(Frozen::<T>::get(), Error::NotFrozen);
        Self::setup()
    }

    pub(crate) fn asset_at(settings: &Settings, leaf: LeafIndex, token: Token) -> Result<leaf::Asset, Error<T>> {
        // `chain_of` would drop the high bits of an index that is out of range.
        ensure!(leaf >> leaf::POSITION_BITS == u32::from(settings.chain), Error::LeafOnOtherChain);
        Ok(leaf::Asset { chain: settings.chain, token })
    }

    pub(crate) fn block() -> u64 {
        frame_system::Pallet::<T>::block_number().saturated_into()
    }

    pub(crate) fn now() -> u64 {
        T::Time::now().as_secs()
    }
}
