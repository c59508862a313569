//! Chains that stall: closing them before they can be frozen (R12), and retiring those that are dead (R13).

use crate::*;
use lockstep_primitives::leaf::ChainSet;

/// A chain that governance has retired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Retirement {
    /// The chain.
    pub chain: Chain,
    /// The first bundle that was simulated after that. None from there on touches the chain.
    pub from: state::Sequence,
    /// The last batch so far with an earlier bundle. The proxy needs its batches up to that one.
    pub last: BatchNumber,
}

impl<T: Config> Pallet<T> {
    pub(crate) fn note_outlook(voter: AccountId32, chain: Chain, outlook: Outlook) -> Result<Pays, DispatchError> {
        state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        let (pays, free_from) = Self::ration(VoterOutlooks::<T>::get(&voter, chain).1);
        VoterOutlooks::<T>::insert(voter, chain, (outlook, free_from));

        let voters = registry::Current::<T>::get();
        let all: Vec<_> = accounts(&voters).map(|voter| VoterOutlooks::<T>::get(voter, chain).0).collect();
        let agreed = |field: fn(&Outlook) -> u64| reached(&voters, all.iter().map(field));
        let agreed = Outlook {
            clear_until: agreed(|outlook| outlook.clear_until),
            sign_until: agreed(|outlook| outlook.sign_until),
            keys_until: agreed(|outlook| outlook.keys_until),
        };
        state::Outlooks::<T>::insert(chain, agreed);
        Ok(pays)
    }

    /// The first batch whose signing now could get one of its bundles paid on one chain and refunded on another. Only
    /// governance can accept that loss, by retiring the chain.
    pub(crate) fn held() -> Option<BatchNumber> {
        let spans = Self::spans();
        let spanned = ChainSet(spans.iter().fold(0, |all, (_, chains)| all | chains));
        let out_of_reach = |chain| {
            state::Pallet::<T>::open_chain(chain).is_none()
                || state::Pallet::<T>::time() > state::Outlooks::<T>::get(chain).sign_until
        };
        let lost: ChainSet = spanned.iter().filter(|&x| out_of_reach(x) && Self::retirement(x).is_none()).collect();
        spans.into_iter().find(|(_, chains)| chains & lost.0 != 0).map(|(number, _)| number)
    }

    fn spans() -> Vec<(BatchNumber, u16)> {
        let delivered = Progress::<T>::get().delivered;
        Spans::<T>::get().into_iter().filter(|&(number, _)| number > delivered).collect()
    }

    pub(crate) fn retirement(chain: Chain) -> Option<Retirement> {
        Retired::<T>::get().into_iter().find(|retirement| retirement.chain == chain)
    }

    /// The rest of the aggregator takes a retired chain for a frozen one.
    pub(crate) fn retire_native(chain: Chain) -> DispatchResult {
        let native = state::Chains::<T>::get(chain).filter(|_| Self::retirement(chain).is_none());
        let (mut native, progress) = (native.ok_or(Error::<T>::NotRetirable)?, Progress::<T>::get());
        let retirement = Retirement { chain, from: state::Progress::<T>::get().next, last: progress.sealed };
        Retired::<T>::try_append(retirement).map_err(|()| Error::<T>::NotRetirable)?;
        native.acknowledged.frozen = true;
        state::Chains::<T>::insert(chain, &native);
        state::Pallet::<T>::close(chain);
        Self::advance(0);
        Self::deposit_event(Event::ChainRetired { chain });
        Ok(())
    }

    /// Notes which chains a new batch ties together, and which retired ones still need it.
    pub(crate) fn note_chains(number: BatchNumber, sealed: &state::Sealed) {
        // Unsigned batches are among those being proved, so none is cut.
        let spans = Self::spans().into_iter().chain([(number, state::Pallet::<T>::spanned(sealed))]);
        Spans::<T>::put(BoundedVec::truncate_from(spans.collect()));
        Retired::<T>::mutate_extant(|retired| {
            retired.iter_mut().filter(|x| sealed.first < x.from).for_each(|retirement| retirement.last = number);
        });
    }
}
