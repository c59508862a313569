//! The leases that share jobs among provers.

use crate::*;
use alloc::collections::BTreeMap;
use sp_runtime::Saturating;

/// After a lapse a prover rests for a lease period, and twice as long after each further one, up to this many times.
const MAX_DOUBLINGS: u8 = 6;

impl<T: Config> Pallet<T> {
    /// Ends the leases that have run out, and leases free jobs in turn. Returns how many jobs are open.
    pub(crate) fn renew_leases() -> u32 {
        let mut jobs = Jobs::<T>::get();
        if jobs.iter().all(Job::is_trial) {
            return jobs.len() as u32;
        }
        let (now, mut provers) = (Self::now(), Provers::<T>::get());
        let Parameters { lease_period: period, leases_each, .. } = Settings::<T>::get();
        for job in jobs.iter_mut() {
            let Some((holder, _)) = job.lease.take_if(|(_, until)| *until <= now) else { continue };
            job.lapsed = true;
            if let Some(prover) = provers.iter_mut().find(|x| x.account == holder && x.rests_until <= now) {
                prover.rests_until = now.saturating_add(period.saturating_mul(1 << prover.lapses.min(MAX_DOUBLINGS)));
                prover.lapses = prover.lapses.saturating_add(1);
            }
            Self::deposit_event(Event::Lapsed { job: job.id, prover: holder });
        }

        let mut held = BTreeMap::<_, u8>::new();
        jobs.iter()
            .filter_map(|job| job.lease.clone())
            .for_each(|(holder, _)| held.entry(holder).or_default().saturating_inc());
        for job in jobs.iter_mut().filter(|job| job.lease.is_none() && !job.is_trial()) {
            let has_room = |prover: &Prover| held.get(&prover.account).copied().unwrap_or(0) < leases_each;
            let Some(turn) = provers.iter().position(|x| x.rests_until <= now && has_room(x)) else { break };
            let (prover, until) = (provers[turn].account.clone(), now.saturating_add(period));
            provers.slide(turn, provers.len());
            held.entry(prover.clone()).or_default().saturating_inc();
            job.lease = Some((prover.clone(), until));
            Self::deposit_event(Event::Leased { job: job.id, prover, until });
        }
        let open = jobs.len() as u32;
        Jobs::<T>::put(jobs);
        Provers::<T>::put(provers);
        open
    }

    /// Clears a prover's lapses, after it finished a job in time.
    pub(crate) fn absolve(account: &AccountId32) {
        Provers::<T>::mutate(|provers| provers.iter_mut().filter(|x| x.account == *account).for_each(|x| x.lapses = 0));
    }
}
