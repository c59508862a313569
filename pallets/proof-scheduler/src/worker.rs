//! The offchain worker. Each run asks the provers how their jobs stand, and takes the one step that follows. What
//! it remembers between runs only saves work, so runs may overlap, skip blocks or happen on forks.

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
/// How many blocks a proof has to land before it is verified and sent again.
pub(crate) const RESEND_AFTER: u32 = 5;
/// How many blocks a prover is left alone after it fails a trial. It doubles with each further failure.
pub(crate) const TRIAL_PAUSE: u32 = 8;
/// How many times that pause doubles at most.
pub(crate) const TRIAL_DOUBLINGS: u8 = 5;

/// Why a job did not advance.
enum Trouble {
    /// The prover did not answer.
    Silence,
    Other(String),
}

/// The trial that a prover is on. It gets one at a time, as it proves jobs in the order that they arrive.
#[derive(Encode, Decode)]
struct Attempt {
    job: JobId,
    /// How many attempts before it failed in a row.
    failures: u8,
    /// The first block at which to make it.
    from: u32,
}

/// One of the node's keys, and its prover.
struct Worker<T> {
    key: sr25519::Public,
    prover: Endpoint,
    now: u32,
    runtime: PhantomData<T>,
}

impl<T: Config> Pallet<T> {
    pub(crate) fn work() {
        // No RPC method shows whether a node runs its worker, so `lockstep doctor` looks here.
        StorageValueRef::persistent(WORKER_BLOCK_KEY).set(&Self::now());
        for key in sp_io::crypto::sr25519_public_keys(KEY_TYPE) {
            let prover = StorageValueRef::persistent(&endpoint_key(&key.0)).get().ok().flatten().unwrap_or_default();
            Worker::<T> { key, prover, now: Self::now(), runtime: PhantomData }.serve();
        }
    }
}

impl<T: Config> Worker<T> {
    /// Advances the key's own jobs, then some that others have let lapse, and then a trial.
    fn serve(&self) {
        let (trials, jobs): (Vec<_>, Vec<_>) = Jobs::<T>::get().into_iter().partition(Job::is_trial);
        let nobody_can_lease = Provers::<T>::get().iter().all(|prover| prover.rests_until > self.now);
        let account = AccountId32::from(self.key);
        let ours = |job: &&Job| job.lease.as_ref().is_some_and(|(holder, _)| *holder == account);
        let orphans = jobs.iter().filter(|job| !ours(job) && (job.lapsed || nobody_can_lease));
        for job in jobs.iter().filter(ours).chain(orphans.take(Settings::<T>::get().leases_each.into())) {
            // Waiting again for each job would hold up the node's other provers.
            if let Err(Trouble::Silence) = self.advance(job).inspect_err(|trouble| self.warn(job, trouble)) {
                return;
            }
        }
        self.try_one(&trials);
    }

    /// Advances one trial. Its keys may not reach the prover for weeks, so each failure earns a longer pause.
    fn try_one(&self, trials: &[Job]) {
        let Some(first) = trials.first() else { return };
        let place = |attempt: &Attempt| trials.iter().position(|trial| trial.id == attempt.job);
        let attempt = match self.recall::<Attempt>(b"trial") {
            Some(attempt) if place(&attempt).is_some() => attempt,
            // Another prover was faster, and ours is still at it.
            Some(closed) if matches!(ask(&self.prover, closed.job, None), Ok(Progress::Working)) => return,
            _ => Attempt { job: first.id, failures: 0, from: 0 },
        };
        if self.now < attempt.from {
            return;
        }
        self.remember(b"trial", &attempt);
        let mut in_turn = trials.iter().cycle().skip(place(&attempt).unwrap_or(0));
        let (Some(trial), Some(next)) = (in_turn.next(), in_turn.next()) else { return };
        if let Err(trouble) = self.advance(trial) {
            self.warn(trial, &trouble);
            // A machine that is too small for one circuit may manage the next.
            let from = self.now.saturating_add(TRIAL_PAUSE << attempt.failures.min(TRIAL_DOUBLINGS));
            self.remember(b"trial", &Attempt { job: next.id, failures: attempt.failures.saturating_add(1), from });
        }
    }

    fn advance(&self, job: &Job) -> Result<(), Trouble> {
        // A run at the same height as the one that sent the proof is on another fork, and sends it there too.
        if self.sent().iter().any(|&(id, block)| id == job.id && block < self.now) {
            return Ok(());
        }
        let mut progress = ask(&self.prover, job.id, None)?;
        if progress == Progress::Unknown {
            let missing = || Trouble::Other("its witness is not in this block's state".into());
            progress = ask(&self.prover, job.id, Some(Pallet::<T>::task(job.id).ok_or_else(missing)?.encode()))?;
        }
        match progress {
            Progress::Done(proved) => self.send(job, Box::new(proved)),
            Progress::Failed(reason) => Err(Trouble::Other(format!("the prover failed: {reason}"))),
            Progress::Unknown | Progress::Working => Ok(()),
        }
    }

    fn send(&self, job: &Job, proved: Box<Proved>) -> Result<(), Trouble> {
        self.remember(b"sent", &[self.sent(), vec![(job.id, self.now)]].concat());
        // The prover is another process, perhaps on another machine, and a false proof would cost the deposit.
        ensure!(Pallet::<T>::holds(job, &proved), Trouble::Other("the prover's proof is false".into()));
        let prover = AccountId32::from(self.key);
        let call = if Pallet::<T>::is_prover(&prover) {
            let message = Pallet::<T>::delivery_message(&job.id, &proved);
            let signature = sp_io::crypto::sr25519_sign(KEY_TYPE, &self.key, &message)
                .ok_or_else(|| Trouble::Other("the keystore did not sign the proof".into()))?;
            Call::deliver_proof { job: job.id, proved, prover, signature }
        } else {
            Call::submit_proof { job: job.id, proved }
        };
        // The pool refuses a second proof for the job while the first is pending.
        if SubmitTransaction::<T, Call<T>>::submit_transaction(T::create_authorized_transaction(call.into())).is_err() {
            log::debug!(target: LOG, "job 0x{}: the pool did not take the proof", hex::encode(job.id));
        }
        Ok(())
    }

    /// The jobs whose proofs were sent lately, each with the block of that run.
    fn sent(&self) -> Vec<(JobId, u32)> {
        let mut sent: Vec<(JobId, u32)> = self.recall(b"sent").unwrap_or_default();
        sent.retain(|&(_, block)| block.abs_diff(self.now) < RESEND_AFTER);
        sent
    }

    fn warn(&self, job: &Job, trouble: &Trouble) {
        let kind = if job.is_trial() { "trial of the announced keys" } else { "job" };
        match trouble {
            Trouble::Silence => log::warn!(target: LOG, "no answer from the prover at {}", self.prover.url),
            Trouble::Other(cause) => log::warn!(target: LOG, "{kind} 0x{}: {cause}", hex::encode(job.id)),
        }
    }

    fn recall<V: Decode>(&self, name: &[u8]) -> Option<V> {
        StorageValueRef::persistent(&self.storage_key(name)).get().ok().flatten()
    }

    fn remember(&self, name: &[u8], value: &impl Encode) {
        StorageValueRef::persistent(&self.storage_key(name)).set(value);
    }

    fn storage_key(&self, name: &[u8]) -> Vec<u8> {
        [b"lockstep/worker/", name, b"/", &self.key.0].concat()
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
