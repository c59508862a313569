//! What follows delivery: acknowledging batches, paying for them, and letting them go.

use crate::*;

impl<T: Config> Pallet<T> {
    pub(crate) fn note_report(voter: AccountId32, chain: Chain, report: Report) -> Result<Pays, DispatchError> {
        let mut native = state::Pallet::<T>::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        let (old, progress) = (Reports::<T>::get(&voter, chain), Progress::<T>::get());
        let forward = (old.number..=progress.sealed).contains(&report.number)
            && (old.keys_ready..=KeySerial::<T>::get()).contains(&report.keys_ready)
            && report.frozen >= old.frozen;
        ensure!(forward && report != old, Error::<T>::BadReport);
        Reports::<T>::insert(voter, chain, report);
        // Otherwise a new voter could report every batch of the past, one at a time, for nothing.
        let recent = report.number.saturating_add(Window::<T>::get().into()) >= native.acknowledged.number;

        let voters = registry::Current::<T>::get();
        let reports: Vec<_> = accounts(&voters).map(|voter| Reports::<T>::get(voter, chain)).collect();
        let agreed =
            |field: fn(&Report) -> u64| reached(&voters, reports.iter().map(field)).max(field(&native.acknowledged));
        let report = Report {
            number: agreed(|report| report.number),
            keys_ready: agreed(|report| report.keys_ready),
            frozen: agreed(|report| report.frozen.into()) == 1,
        };
        if report != native.acknowledged {
            native.acknowledged = report;
            state::Chains::<T>::insert(chain, native);
            state::Pallet::<T>::acknowledge(chain, report.number);
            if report.frozen {
                state::Pallet::<T>::close(chain);
            }
            Self::advance(report.number);
            Self::deposit_event(Event::Acknowledged { chain, report });
        }
        Ok(if recent { Pays::No } else { Pays::Yes })
    }

    /// Moves the milestones on, after news from some chain, which has just reached batch `acknowledged`.
    pub(crate) fn advance(acknowledged: BatchNumber) {
        let (old, delivered) = (Progress::<T>::get(), state::LastDelivered::<T>::get());
        if delivered > old.delivered {
            registry::Pallet::<T>::note_delivery();
            Due::<T>::kill();
        }
        let (lagging, step) = (state::Pallet::<T>::lagging(), LEAST_WINDOW as usize);
        let everywhere = |&number: &BatchNumber| state::Pallet::<T>::is_everywhere(number, &lagging);
        // A chain that takes every batch may have joined behind the rest. Any other lacks only later batches.
        let lacking = |x: &state::Lagging| if x.partial { x.acknowledged.max(old.settled) } else { x.acknowledged };
        let sure = lagging.iter().map(lacking).fold(delivered, u64::min);
        let settled = (sure.saturating_add(1)..=delivered).take(step).take_while(everywhere).last().unwrap_or(sure);
        // A chain that comes back settles many batches at once. Only the latest are stamped now, to bound the work.
        let ahead = (settled.saturating_add(1)..=acknowledged).rev().take(step).filter(everywhere);
        for number in (old.settled.saturating_add(1)..=settled).rev().take(step).chain(ahead) {
            state::Pallet::<T>::note(number, |timeline| &mut timeline.settled);
        }
        Progress::<T>::put(Milestones { delivered, settled, ..old });
    }

    /// Pays for the next delivered batch, and unseats those who have stopped signing. Tells whether there was one.
    pub(crate) fn reward_next() -> bool {
        let (progress, settings) = (Progress::<T>::get(), Settings::<T>::get());
        let number = progress.rewarded.saturating_add(1);
        let Some(header) = (number <= progress.delivered).then(|| Headers::<T>::get(number)).flatten() else {
            return false;
        };
        Progress::<T>::put(Milestones { rewarded: number, ..progress });
        if !LateRounds::<T>::get().contains(&header.office.round) {
            state::Pallet::<T>::pay(&header.office.producer.into(), settings.producer_reward);
        }

        let ballot = Ballots::<T>::get(Message::Batch(header).digest(Self::deployment()));
        let voters = registry::Pallet::<T>::voters_with_root(header.content.voter_root).unwrap_or_default();
        // Short of a quorum, the batch landed under the header from before a skip, and no one is to blame.
        let Some(ballot) = ballot.filter(|ballot| ballot.signatures.len() >= voters.quorum()) else { return true };
        let current = registry::Current::<T>::get();
        for (seat, member) in voters.seats.iter().enumerate().filter_map(|(seat, member)| Some((seat, (*member)?))) {
            let account = AccountId32::from(member.account);
            if ballot.has(seat) {
                Missed::<T>::remove(&account);
                state::Pallet::<T>::pay(&account, settings.signer_reward);
            } else if current.seat_of(&member.account).is_some() {
                let missed = Missed::<T>::get(&account).saturating_add(1);
                Missed::<T>::insert(&account, missed);
                if missed >= settings.idle_limit {
                    // This fails only if the voter is leaving already.
                    let _ = registry::Pallet::<T>::dismiss(&account);
                }
            }
        }
        true
    }

    /// Drops the oldest batch once no chain can need it, or once too many are kept for a chain that lags. Tells
    /// whether it did.
    pub(crate) fn release_next() -> bool {
        let progress = Progress::<T>::get();
        let number = progress.released.saturating_add(1);
        let unneeded = progress
            .unneeded(Window::<T>::get())
            .max(progress.delivered.saturating_sub(Settings::<T>::get().retained.into()));
        let Some(header) = (number <= unneeded.min(progress.rewarded)).then(|| Headers::<T>::take(number)).flatten()
        else {
            return false;
        };
        if number <= progress.settled {
            state::Pallet::<T>::note(number, |timeline| &mut timeline.settled);
        }
        Self::discard_ballot(&Message::Batch(header));
        scheduler::Pallet::<T>::discard(&Self::chunk_jobs(&header));
        state::Pallet::<T>::release(number);
        Progress::<T>::put(Milestones { released: number, ..progress });
        true
    }
}
