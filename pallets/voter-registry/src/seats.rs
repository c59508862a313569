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

/// A seat that should change hands.
struct Contest {
    seat: usize,
    /// If it needs a newcomer, the block from which none that would win it has a fresh answer.
    until: Option<u32>,
}

impl<T: Config> Pallet<T> {
    /// Whether [`Self::change_seat`] would do something.
    pub fn change_is_due() -> bool {
        Self::change_is_wanted() && ChangeFrom::<T>::get() <= Self::now()
    }

    /// Lets one seat change hands, if that is due. The caller must carry the new root to the proxies.
    pub fn change_seat() {
        let Some(Contest { seat, .. }) = Self::change_is_due().then(Self::contest).flatten() else { return };
        let (old, settings) = (Current::<T>::get(), Settings::<T>::get());
        let mut seats = old.seats.to_vec();
        let left = seats[seat].take().map(|member| AccountId32::from(member.account));
        let joined = Self::candidates().next().map(|(account, ..)| account);
        if let Some(account) = &left {
            Self::start_unbonding(account);
        }
        if let Some(account) = &joined {
            Self::stop_waiting(account);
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
        let contest = Self::contest();
        ChangeWanted::<T>::put(contest.is_some());
        WantedUntil::<T>::set(contest.and_then(|contest| contest.until));
    }

    fn change_is_wanted() -> bool {
        ChangeWanted::<T>::get() && WantedUntil::<T>::get().is_none_or(|until| Self::now() < until)
    }

    /// The seat to change next: a leaver's, then a vacant one, then that of the smallest bond if it is outbid.
    fn contest() -> Option<Contest> {
        let seats = Current::<T>::get().seats;
        let voter = |(seat, member): (usize, &Option<Member>)| {
            Some((seat, Voters::<T>::get(AccountId32::from((*member)?.account))?))
        };
        let seated: Vec<_> = seats.iter().enumerate().filter_map(voter).collect();
        let leaver = seated.iter().find(|(_, voter)| voter.standing == Standing::Leaving).map(|&(seat, _)| seat);
        // The last voter stays until it has a successor: an empty set could never certify one.
        if let Some(seat) = leaver.filter(|_| seated.len() > 1) {
            return Some(Contest { seat, until: None });
        }
        let (seat, to_beat) = match leaver.or_else(|| seats.iter().position(Option::is_none)) {
            Some(seat) => (seat, None),
            None => seated.iter().map(|&(seat, voter)| (seat, Some(voter.bond))).min_by_key(|&(_, bond)| bond)?,
        };
        let winners = Self::candidates().filter(|&(_, bond, _)| to_beat.is_none_or(|least| bond > least));
        Some(Contest { seat, until: Some(winners.map(|(.., stale_from)| stale_from).max()?) })
    }

    /// Gives a voter its place among those who wait. If they are too many, the smallest bond is let go.
    pub(crate) fn enqueue(account: AccountId32, bond: u128) -> DispatchResult {
        let mut waiting = Waiting::<T>::get();
        waiting.retain(|(other, _)| *other != account);
        let place = waiting.partition_point(|&(_, other)| other >= bond);
        let displaced = waiting.force_insert_keep_left(place, (account, bond)).map_err(|_| Error::<T>::BondTooLow)?;
        Waiting::<T>::put(waiting);
        if let Some((account, _)) = displaced {
            Self::stop_waiting(&account);
            Self::set_standing(&account, Standing::Unbonding(Self::now()));
        }
        Ok(())
    }

    pub(crate) fn voter_set(seats: Vec<Option<Member>>) -> VoterSet {
        let set = VoterSet { root: Word::ZERO, seats: BoundedVec::truncate_from(seats) };
        VoterSet { root: voters::root(Levels::<T>::get(), set.owners()), ..set }
    }

    pub(crate) fn set_standing(account: &AccountId32, standing: Standing) -> Option<Voter> {
        let voter = Voter { standing, ..Voters::<T>::get(account)? };
        Voters::<T>::insert(account, voter);
        Some(voter)
    }

    /// Checks that seats, waiting list, keys and holds all tell the same story.
    pub fn check_invariants() -> DispatchResult {
        let (current, waiting) = (Current::<T>::get(), Waiting::<T>::get());
        ensure!(current == Self::voter_set(current.seats.to_vec()), "the voter root is not that of the seats");
        ensure!(waiting.is_sorted_by(|a, b| a.1 >= b.1), "the waiting list is out of order");
        ensure!(Self::change_is_wanted() == Self::contest().is_some(), "a wanted change is not noted");
        let standing = |account: &AccountId32| Voters::<T>::get(account).map(|voter| voter.standing);
        ensure!(Answers::<T>::get().keys().all(|x| standing(x) == Some(Standing::Waiting)), "an answer is left over");
        ensure!(QuitAt::<T>::iter_keys().all(|x| standing(&x) == Some(Standing::Leaving)), "a quit is left over");
        let unbonds = |account| matches!(standing(&account), Some(Standing::Unbonding(_)));
        ensure!(UnbondedAt::<T>::iter_keys().all(unbonds), "an unbonding time is left over");
        for (account, voter) in Voters::<T>::iter() {
            let seats = current.members().filter(|&&member| member == voter.member(&account)).count();
            let seated = matches!(voter.standing, Standing::Seated | Standing::Leaving);
            ensure!(seats == usize::from(seated), "a voter's seat does not match its standing");
            let waits = waiting.contains(&(account.clone(), voter.bond));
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
