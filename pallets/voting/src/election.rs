//! Electing a round's producer: candidates declare, voters cast tickets, and a quorum decides.

use crate::*;
use lockstep_primitives::{keys::Circuit, voters::ticket_inputs};

impl<T: Config> Pallet<T> {
    /// Drops the election in hand, if any, for one of the next round that opens at this block.
    pub(crate) fn schedule_election(opens: u32) {
        let round = NextElection::<T>::get().round.saturating_add(1);
        let closes = opens.saturating_add(Settings::<T>::get().declare_period);
        NextElection::<T>::put(Election { round, opens, closes, ..Election::default() });
    }

    pub(crate) fn restart_stalled_election() {
        let Election { closes, candidates, .. } = NextElection::<T>::get();
        let patience = if candidates.is_empty() { 0 } else { Settings::<T>::get().ticket_period };
        if Self::now() >= closes.saturating_add(patience) {
            Self::schedule_election(Self::now());
        }
    }

    pub(crate) fn add_candidate(seat: Seat, round: Round) -> DispatchResult {
        let mut election = NextElection::<T>::get();
        ensure!(
            election.round == round && (election.opens..election.closes).contains(&Self::now()),
            Error::<T>::NotDeclaring
        );
        ensure!(election.candidates.iter().all(|&(other, _)| other != seat), Error::<T>::AlreadyDeclared);
        election.candidates.try_push((seat, 0)).map_err(|_| Error::<T>::AlreadyDeclared)?;
        NextElection::<T>::put(election);
        Ok(())
    }

    /// The pool holds one ticket for each nullifier, and only a voter can make a nullifier: so one for each voter.
    pub(crate) fn authorize_ticket(ticket: &Ticket) -> TransactionValidityWithRefund {
        let &Ticket { round, candidate, nullifier, ref proof } = ticket;
        let election = NextElection::<T>::get();
        ensure!(round >= election.round && !election.nullifiers.contains(&nullifier), InvalidTransaction::Stale);
        ensure!(round == election.round && Self::now() >= election.closes, InvalidTransaction::Future);
        ensure!(election.candidates.iter().any(|&(seat, _)| seat == candidate), InvalidTransaction::Call);

        let inputs = ticket_inputs(Self::deployment(), registry::Current::<T>::get().root, round, candidate, nullifier);
        let key_id = scheduler::ActiveKeys::<T>::get();
        ensure!(scheduler::Pallet::<T>::verify(&key_id, Circuit::Ticket, &inputs, proof), InvalidTransaction::BadProof);
        let validity = ValidTransaction::with_tag_prefix("Ticket").and_provides((round, nullifier));
        let longevity = Settings::<T>::get().ticket_period.max(1).into();
        Ok((validity.priority(TransactionPriority::MAX / 2).longevity(longevity).into(), Weight::zero()))
    }

    pub(crate) fn count_ticket(ticket: &Ticket) -> DispatchResult {
        let (mut election, voters) = (NextElection::<T>::get(), registry::Current::<T>::get());
        election.nullifiers.try_push(ticket.nullifier).map_err(|_| Error::<T>::AlreadySigned)?;
        let (seat, tickets) =
            election.candidates.iter_mut().find(|x| x.0 == ticket.candidate).ok_or(Error::<T>::NotSeated)?;
        *tickets = tickets.saturating_add(1);
        if usize::from(*tickets) < voters.quorum() {
            NextElection::<T>::put(election);
            return Ok(());
        }
        let member = voters.seats.get(usize::from(*seat)).copied().flatten().ok_or(Error::<T>::NotSeated)?;
        InOffice::<T>::put(Office { round: election.round, producer: member.account, payee: member.payee });
        Self::deposit_event(Event::Elected { round: election.round, producer: member.account.into() });
        Self::schedule_election(Self::now().saturating_add(Settings::<T>::get().term));
        Self::take_over_skipped_batches();
        Ok(())
    }
}
