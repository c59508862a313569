//! The offchain worker. It keeps no state of its own: each run asks the prover how its jobs stand, and takes the
//! one step that follows. So runs may overlap, skip blocks or happen on forks.

use crate::{leases::LEASES_EACH, *};
use alloc::{boxed::Box, format, string::String, vec, vec::Vec};
use codec::DecodeAll;
use frame_system::offchain::SubmitTransaction;
use lockstep_primitives::job::{DEFAULT_PROVER_URL, JOBS_PATH, PROVER_TOKEN_KEY, PROVER_URL_KEY, Progress};
use sp_runtime::offchain::{Duration, StorageKind, http};

const LOG: &str = "runtime::proof-scheduler";
const TIMEOUT: Duration = Duration::from_millis(10_000);
/// A reply holds a proof or a short reason.
const MAX_REPLY: usize = 4096;

impl<T: Config> Pallet<T> {
    pub(crate) fn work() {
        let keys: Vec<AccountId32> = sp_io::crypto::sr25519_public_keys(KEY_TYPE).into_iter().map(Into::into).collect();
        if keys.is_empty() {
            return;
        }
        let (jobs, now) = (Jobs::<T>::get(), Self::now());
        let nobody_can_lease = Provers::<T>::get().iter().all(|prover| prover.rests_until > now);
        let ours = |job: &&Job| job.lease.as_ref().is_some_and(|(holder, _)| keys.contains(holder));
        let orphans = jobs.iter().filter(|job| !ours(job) && (job.lapsed || nobody_can_lease)).take(LEASES_EACH);
        for job in jobs.iter().filter(ours).chain(orphans) {
            if let Err(error) = Self::advance(job.id) {
                log::warn!(target: LOG, "job 0x{}: {error}", hex::encode(job.id));
            }
        }
    }

    fn advance(job: JobId) -> Result<(), String> {
        let mut progress = ask(job, None)?;
        if progress == Progress::Unknown {
            progress = ask(job, Some(Self::task(job).ok_or("its witness is not in this block's state")?.encode()))?;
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
            Progress::Failed(reason) => Err(format!("the prover failed: {reason}")),
            Progress::Unknown | Progress::Working => Ok(()),
        }
    }
}

/// Asks the prover about a job, handing it the task if there is one.
fn ask(job: JobId, task: Option<Vec<u8>>) -> Result<Progress, String> {
    let base = setting(PROVER_URL_KEY).unwrap_or_else(|| DEFAULT_PROVER_URL.into());
    let url = format!("{}{JOBS_PATH}{}", base.trim_end_matches('/'), hex::encode(job));
    let deadline = sp_io::offchain::timestamp().add(TIMEOUT);
    let mut request = match task {
        Some(task) => http::Request::post(&url, vec![task]).method(http::Method::Put),
        None => http::Request::default().url(&url),
    };
    if let Some(token) = setting(PROVER_TOKEN_KEY) {
        request = request.add_header("Authorization", &format!("Bearer {token}"));
    }
    let response = request.deadline(deadline).send().ok().and_then(|pending| pending.try_wait(deadline).ok()?.ok());
    let response = response.ok_or_else(|| format!("no answer from the prover at {base}"))?;
    if response.code != 200 {
        return Err(format!("the prover at {base} answered with status {}", response.code));
    }
    let mut body = response.body();
    body.deadline(deadline);
    let reply: Vec<u8> = body.take(MAX_REPLY).collect();
    Progress::decode_all(&mut &reply[..]).map_err(|_| format!("the reply from {base} is not a prover's"))
}

fn setting(key: &[u8]) -> Option<String> {
    String::from_utf8(sp_io::offchain::local_storage_get(StorageKind::PERSISTENT, key)?).ok()
}
