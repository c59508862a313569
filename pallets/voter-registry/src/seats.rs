//! How seats change hands.

use crate::*;
use alloc::vec::Vec;
use frame_support::traits::fungible::InspectHold;
use lockstep_primitives::{api::Member, voters};

impl Voter {
    pub(crate) fn member(&self, account: &AccountId32) -> Member {
        Member { account: account.clone().into(), owner: self.owner, payee: self.payee }
    }
}

impl<T: Config> Pallet<T> {
    /// Whether [`Self::change_seat`] would do something.
    pub fn change_is_due() -> bool {
        ChangeWanted::<T>::get() && ChangeFrom::<T>::get() <= Self::now()
    }

    /// Lets one seat change hands, if that is due. The caller must carry the new root to the proxies.
    pub fn change_seat() {
        let Some(seat) = Self::change_is_due().then(Self::contested_seat).flatten() else { return };
        let (old, settings) = (Current::<T>::get(), Settings::<T>::get());
        let mut seats = old.seats.to_vec();
        let left = seats[seat].take().map(|member| AccountId32::from(member.account));
        let joined = Waiting::<T>::mutate(|waiting| (!waiting.is_empty()).then(|| waiting.remove(0).0));
        if let Some(account) = &left {
            Self::set_standing(account, Standing::Unbonding(Self::now().saturating_add(settings.unbonding_period)));
        }
        if let Some(account) = &joined {
            seats[seat] = Self::set_standing(account, Standing::Seated).map(|voter| voter.member(account));
        }
        let new = Self::voter_set(seats);
        Self::deposit_event(Event::SeatChanged { left, joined, root: new.root });
        Previous::<T>::put(old);
        Current::<T>::put(new);
        ChangeFrom::<T>::put(Self::now().saturating_add(settings.change_interval));
        Self::review();
    }

    /// The current or the previous voters, by their root.
    pub fn voters_with_root(root: Word) -> Option<VoterSet> {
        [Current::<T>::get, Previous::<T>::get].into_iter().map(|get| get()).find(|set| set.root == root)
    }

    /// Notes whether a seat should change hands.
    pub(crate) fn review() {
        ChangeWanted::<T>::put(Self::contested_seat().is_some());
    }

    /// The seat to change next: a leaver's, then a vacant one, then that of the smallest bond if it is outbid.
    fn contested_seat() -> Option<usize> {
        let seats = Current::<T>::get().seats;
        let voter = |(seat, member): (usize, &Option<Member>)| {
            Some((seat, Voters::<T>::get(AccountId32::from((*member)?.account))?))
        };
        let seated: Vec<_> = seats.iter().enumerate().filter_map(voter).collect();
        let best = Waiting::<T>::get().first().map(|&(_, bond)| bond);
        let leaver = seated.iter().find(|(_, voter)| voter.standing == Standing::Leaving);
        // The last voter stays until it has a successor: an empty set could never certify one.
        if let Some(&(seat, _)) = leaver.filter(|_| seated.len() > 1 || best.is_some()) {
            return Some(seat);
        }
        let best = best?;
        let outbid = || seated.iter().filter(|(_, voter)| voter.bond < best).min_by_key(|(_, voter)| voter.bond);
        seats.iter().position(Option::is_none).or_else(|| outbid().map(|&(seat, _)| seat))
    }

    /// Adds a voter to those who wait. If they are too many, the smallest bond is let go.
    pub(crate) fn enqueue(account: AccountId32, bond: u128) -> DispatchResult {
        let mut waiting = Waiting::<T>::get();
        let place = waiting.partition_point(|&(_, other)| other >= bond);
        let displaced = waiting.force_insert_keep_left(place, (account, bond)).map_err(|_| Error::<T>::BondTooLow)?;
        Waiting::<T>::put(waiting);
        if let Some((account, _)) = displaced {
            Self::set_standing(&account, Standing::Unbonding(Self::now()));
        }
        Self::review();
        Ok(())
    }

    pub(crate) fn voter_set(seats: Vec<Option<Member>>) -> VoterSet {
        let set = VoterSet { root: Word::ZERO, seats: BoundedVec::truncate_from(seats) };
        VoterSet { root: voters::root(Levels::<T>::get(), set.owners()), ..set }
    }

    fn set_standing(account: &AccountId32, standing: Standing) -> Option<Voter> {
        let voter = Voter { standing, ..Voters::<T>::get(account)? };
        Voters::<T>::insert(account, voter);
        Some(voter)
    }

    /// Checks that seats, waiting list, keys and holds all tell the same story.
    pub fn check_invariants() -> DispatchResult {
        let (current, waiting) = (Current::<T>::get(), Waiting::<T>::get());
        ensure!(current == Self::voter_set(current.seats.to_vec()), "the voter root is not that of the seats");
        ensure!(waiting.is_sorted_by(|a, b| a.1 >= b.1), "the waiting list is out of order");
        ensure!(ChangeWanted::<T>::get() == Self::contested_seat().is_some(), "a wanted change is not noted");
        for (account, voter) in Voters::<T>::iter() {
            let seats = current.members().filter(|&&member| member == voter.member(&account)).count();
            let seated = matches!(voter.standing, Standing::Seated | Standing::Leaving);
            ensure!(seats == usize::from(seated), "a voter's seat does not match its standing");
            let waits = waiting.iter().any(|(other, _)| *other == account);
            ensure!(waits == (voter.standing == Standing::Waiting), "the waiting list does not match a standing");
            ensure!(
                T::Currency::balance_on_hold(&HoldReason::Bond.into(), &account) == voter.bond,
                "a bond is not held"
            );
            ensure!(KeyHolders::<T>::get(voter.owner) == Some(account), "a key is not its voter's");
        }
        Ok(())
    }
}
