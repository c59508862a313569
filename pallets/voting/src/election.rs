//! Electing a round's producer: candidates declare, voters cast tickets, and a quorum decides.

use crate::*;
use lockstep_primitives::voters::ticket_inputs;

/// How many times the ticket period may be doubled.
const MAX_DOUBLINGS: u8 = 6;

impl<T: Config> Pallet<T> {
    /// Drops the election in hand, if any, for one of the next round that opens at this block.
    pub(crate) fn schedule_election(opens: u32) {
        let round = NextElection::<T>::get().round.saturating_add(1);
        let closes = opens.saturating_add(Settings::<T>::get().declare_period);
        NextElection::<T>::put(Election { round, opens, closes, ..Election::default() });
    }

    /// Opens the next election now, unless it is open already.
    pub(crate) fn hasten_election() {
        if NextElection::<T>::get().opens > Self::now() {
            Self::schedule_election(Self::now());
        }
    }

    /// Voters act on final blocks, so both periods must stretch to however far finality lags.
    pub(crate) fn watch_election() {
        let (election, now) = (NextElection::<T>::get(), Self::now());
        // Decided a block early, so that no block shows a list as closed that later grows.
        if now.saturating_add(1) == election.closes
            && now < election.opens.saturating_add(MAX_DECLARING)
            && election.candidates.len() < registry::Current::<T>::get().quorum()
        {
            let closes = election.closes.saturating_add(Settings::<T>::get().declare_period);
            NextElection::<T>::put(Election { closes, ..election });
        } else if election.candidates.is_empty() && now >= election.closes {
            Self::schedule_election(now);
        } else if now >= election.closes.saturating_add(Self::ticket_period()) {
            Doublings::<T>::mutate(|doublings| *doublings = doublings.saturating_add(1).min(MAX_DOUBLINGS));
            Self::schedule_election(now);
        }
    }

    fn ticket_period() -> u32 {
        Settings::<T>::get().ticket_period.saturating_mul(1 << Doublings::<T>::get().min(MAX_DOUBLINGS))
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
    pub(crate) fn authorize_ticket(source: TransactionSource, ticket: &Ticket) -> TransactionValidityWithRefund {
        ensure!(source == TransactionSource::InBlock || !SignedTicketsOnly::<T>::get(), InvalidTransaction::BadSigner);
        let &Ticket { round, candidate, nullifier, ref proof } = ticket;
        let election = NextElection::<T>::get();
        ensure!(round >= election.round && !election.nullifiers.contains(&nullifier), InvalidTransaction::Stale);
        ensure!(round == election.round && Self::now() >= election.closes, InvalidTransaction::Future);
        ensure!(election.candidates.iter().any(|&(seat, _)| seat == candidate), InvalidTransaction::Call);

        let inputs = ticket_inputs(Self::deployment(), registry::Current::<T>::get().root, round, candidate, nullifier);
        let key_id = scheduler::ActiveKeys::<T>::get();
        ensure!(scheduler::Pallet::<T>::verify(&key_id, Circuit::Ticket, &inputs, proof), InvalidTransaction::BadProof);
        let validity = ValidTransaction::with_tag_prefix("Ticket").and_provides((round, nullifier));
        let longevity = Self::ticket_period().max(1).into();
        Ok((validity.priority(priority::PROTOCOL).longevity(longevity).into(), Weight::zero()))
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
        Complaints::<T>::kill();
        if Self::now().saturating_sub(election.closes) < Self::ticket_period() / 4 {
            Doublings::<T>::mutate(|doublings| *doublings = doublings.saturating_sub(1));
        }
        Self::deposit_event(Event::Elected { round: election.round, producer: member.account.into() });
        Self::schedule_election(Self::now().saturating_add(Settings::<T>::get().term));
        Self::take_over_skipped_batches();
        Ok(())
    }
}
