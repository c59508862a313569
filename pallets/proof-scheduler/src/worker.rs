//! The offchain worker. It remembers nothing between runs: each asks the provers how their jobs stand, and takes
//! the one step that follows. So runs may overlap, skip blocks or happen on forks.

use crate::*;
use alloc::{boxed::Box, format, string::String, vec, vec::Vec};
use codec::DecodeAll;
use frame_system::offchain::SubmitTransaction;
use lockstep_primitives::job::{Endpoint, JOBS_PATH, Progress, WORKER_BLOCK_KEY, endpoint_key};
use sp_runtime::offchain::{Duration, http, storage::StorageValueRef};

const LOG: &str = "runtime::proof-scheduler";
const TIMEOUT: Duration = Duration::from_millis(10_000);
/// A reply holds a proof or a short reason.
const MAX_REPLY: usize = 4096;

/// Why a job did not advance.
enum Trouble {
    /// The prover did not answer.
    Silence,
    Other(String),
}

impl<T: Config> Pallet<T> {
    pub(crate) fn work() {
        // No RPC method shows whether a node runs its worker, so `lockstep doctor` looks here.
        StorageValueRef::persistent(WORKER_BLOCK_KEY).set(&Self::now());
        for key in sp_io::crypto::sr25519_public_keys(KEY_TYPE) {
            let prover = StorageValueRef::persistent(&endpoint_key(&key.0)).get().ok().flatten().unwrap_or_default();
            Self::serve(&key.into(), &prover);
        }
    }

    /// Advances an account's own jobs, and some that others have let lapse.
    fn serve(account: &AccountId32, prover: &Endpoint) {
        let (jobs, now) = (Jobs::<T>::get(), Self::now());
        let nobody_can_lease = Provers::<T>::get().iter().all(|prover| prover.rests_until > now);
        let ours = |job: &&Job| job.lease.as_ref().is_some_and(|(holder, _)| holder == account);
        let orphans = jobs.iter().filter(|job| !ours(job) && (job.lapsed || nobody_can_lease));
        for job in jobs.iter().filter(ours).chain(orphans.take(Settings::<T>::get().leases_each.into())) {
            match Self::advance(prover, job.id) {
                Ok(()) => {}
                // Waiting again for each job would hold up the node's other provers.
                Err(Trouble::Silence) => return log::warn!(target: LOG, "no answer from the prover at {}", prover.url),
                Err(Trouble::Other(cause)) => log::warn!(target: LOG, "job 0x{}: {cause}", hex::encode(job.id)),
            }
        }
    }

    fn advance(prover: &Endpoint, job: JobId) -> Result<(), Trouble> {
        let mut progress = ask(prover, job, None)?;
        if progress == Progress::Unknown {
            let missing = || Trouble::Other("its witness is not in this block's state".into());
            progress = ask(prover, job, Some(Self::task(job).ok_or_else(missing)?.encode()))?;
        }
        match progress {
            Progress::Done(proved) => {
                let call = Call::submit_proof { job, proved: Box::new(proved) };
                // The pool refuses a second proof for the job, which is the usual case while the first is pending.
                if SubmitTransaction::<T, Call<T>>::submit_transaction(T::create_authorized_transaction(call.into()))
                    .is_err()
                {
                    log::debug!(target: LOG, "job 0x{}: the pool did not take the proof", hex::encode(job));
                }
                Ok(())
            }
            Progress::Failed(reason) => Err(Trouble::Other(format!("the prover failed: {reason}"))),
            Progress::Unknown | Progress::Working => Ok(()),
        }
    }
}

/// Asks a prover about a job, handing it the task if there is one.
fn ask(Endpoint { url: base, token }: &Endpoint, job: JobId, task: Option<Vec<u8>>) -> Result<Progress, Trouble> {
    let url = format!("{}{JOBS_PATH}{}", base.trim_end_matches('/'), hex::encode(job));
    let deadline = sp_io::offchain::timestamp().add(TIMEOUT);
    let mut request = match task {
        Some(task) => http::Request::post(&url, vec![task]).method(http::Method::Put),
        None => http::Request::default().url(&url),
    };
    if let Some(token) = token {
        request = request.add_header("Authorization", &format!("Bearer {token}"));
    }
    let response = request.deadline(deadline).send().ok().and_then(|pending| pending.try_wait(deadline).ok()?.ok());
    let response = response.ok_or(Trouble::Silence)?;
    if response.code != 200 {
        return Err(Trouble::Other(format!("the prover at {base} answered with status {}", response.code)));
    }
    let mut body = response.body();
    body.deadline(deadline);
    let reply: Vec<u8> = body.take(MAX_REPLY).collect();
    Progress::decode_all(&mut &reply[..])
        .map_err(|_| Trouble::Other(format!("the reply from {base} is not a prover's")))
}
