//! The offchain worker. The SDK's test externalities fail on any request that a test does not expect.

use super::*;
use crate::worker::{RESEND_AFTER, TRIAL_DOUBLINGS, TRIAL_PAUSE};
use lockstep_primitives::job::{DEFAULT_PROVER_URL, Endpoint, JOBS_PATH, Progress, endpoint_key};
use sp_core::offchain::{
    OffchainDbExt, OffchainWorkerExt, StorageKind, TransactionPoolExt,
    testing::{PendingRequest, TestOffchainExt, TestTransactionPoolExt},
};
use sp_keystore::{KeystoreExt, testing::MemoryKeystore};

/// Runs the worker once, expecting exactly these requests, and returns the calls that it sent to the pool.
type Work<'a> = &'a dyn Fn(Vec<PendingRequest>) -> Vec<RuntimeCall>;

fn on_node(test: impl FnOnce(Work)) {
    let ((offchain, http), (pool, sent)) = (TestOffchainExt::new(), TestTransactionPoolExt::new());
    let extend = |externalities: &mut sp_io::TestExternalities| {
        externalities.register_extension(OffchainDbExt::new(offchain.clone()));
        externalities.register_extension(OffchainWorkerExt::new(offchain));
        externalities.register_extension(TransactionPoolExt::new(pool));
        externalities.register_extension(KeystoreExt::new(MemoryKeystore::new()));
    };
    let work = |requests: Vec<PendingRequest>| {
        http.write().requests.clear();
        requests.into_iter().for_each(|request| http.write().expect_request(request));
        Scheduler::offchain_worker(System::block_number());
        sent.write().transactions.drain(..).map(|bytes| Extrinsic::decode(&mut &bytes[..]).unwrap().function).collect()
    };
    run_with(extend, || test(&work));
}

/// Puts a key in the node's keystore and registers it.
fn join() -> AccountId32 {
    let ours: AccountId32 = sp_io::crypto::sr25519_generate(KEY_TYPE, None).into();
    Balances::set_balance(&ours, FUNDS);
    assert_ok!(Scheduler::register(RuntimeOrigin::signed(ours.clone())));
    ours
}

/// Makes the node the only prover, with a lease on job 0.
fn lease() {
    (1..=2).for_each(|prover| Scheduler::quit(by(prover)).unwrap());
    join();
    open(1);
}

fn get_of(job: JobId, reply: Progress) -> PendingRequest {
    let uri = format!("{DEFAULT_PROVER_URL}{JOBS_PATH}{}", hex::encode(job));
    PendingRequest { method: "GET".into(), uri, sent: true, response: Some(reply.encode()), ..Default::default() }
}

/// The two requests that hand a job over.
fn handover(job: JobId, reply: Progress) -> Vec<PendingRequest> {
    let body = Scheduler::task(job).unwrap().encode();
    vec![get_of(job, Progress::Unknown), PendingRequest { method: "PUT".into(), body, ..get_of(job, reply) }]
}

fn get(reply: Progress) -> PendingRequest {
    get_of(id(0), reply)
}

fn put(reply: Progress) -> PendingRequest {
    handover(id(0), reply).remove(1)
}

/// The jobs of these calls, each of which must be a signed delivery that the pool takes.
fn delivered(calls: Vec<RuntimeCall>) -> Vec<JobId> {
    let job = |call| match call {
        RuntimeCall::Scheduler(Call::deliver_proof { job, proved, prover, signature }) => {
            assert_ok!(Scheduler::authorize_delivery(&job, &proved, &prover, &signature));
            job
        }
        other => panic!("{other:?} is not a delivery"),
    };
    calls.into_iter().map(job).collect()
}

fn done() -> Progress {
    Progress::Done(proof(0))
}

#[test]
fn it_hands_a_job_over_and_collects_the_proof_after_skipped_blocks() {
    on_node(|work| {
        lease();
        assert_eq!(work(vec![get(Progress::Unknown), put(Progress::Working)]), []);
        advance(1);
        assert_eq!(work(vec![get(Progress::Working)]), []);
        advance(5);
        assert_ok!(include(work(vec![get(done())]).remove(0)));
        assert_eq!(work(vec![]), []);
    });
}

#[test]
fn runs_that_overlap_land_the_job_once() {
    on_node(|work| {
        lease();
        // The second run asked before the first had handed the job over.
        let first = work(vec![get(Progress::Unknown), put(done())]);
        let second = work(vec![get(Progress::Unknown), put(done())]);
        let results: Vec<_> = first.into_iter().chain(second).map(include).collect();
        assert_eq!((results, Credited::get().len()), (vec![Ok(()), Err(InvalidTransaction::Stale.into())], 1));
    });
}

#[test]
fn it_outlasts_a_prover_that_fails_talks_nonsense_and_restarts() {
    on_node(|work| {
        lease();
        assert_eq!(work(vec![get(Progress::Failed("out of memory".into()))]), []);
        assert_eq!(work(vec![PendingRequest { response: Some(vec![0xff; 10_000]), ..get(done()) }]), []);
        assert_eq!(delivered(work(vec![get(Progress::Unknown), put(done())])), [id(0)]);
    });
}

#[test]
fn it_leaves_anothers_job_alone_until_the_lease_lapses() {
    on_node(|work| {
        open(1);
        join();
        assert_eq!(work(vec![]), []);
        advance(PARAMETERS.lease_period);
        assert_eq!(Jobs::<Test>::get()[0].lease.clone().unwrap().0, account(2));
        assert_eq!(work(vec![get(done())]).len(), 1);
    });
}

#[test]
fn a_node_without_a_prover_key_asks_nothing() {
    on_node(|work| {
        open(1);
        advance(PARAMETERS.lease_period);
        assert_eq!(work(vec![]), []);
    });
}

#[test]
fn each_key_has_its_own_prover_and_token() {
    on_node(|work| {
        (1..=2).for_each(|prover| Scheduler::quit(by(prover)).unwrap());
        let (near, far) = (join(), join());
        open(2);
        let endpoint = Endpoint { url: "http://127.0.0.1:7/".into(), token: Some("secret".into()) };
        sp_io::offchain::local_storage_set(StorageKind::PERSISTENT, &endpoint_key(far.as_ref()), &endpoint.encode());
        let uri = format!("http://127.0.0.1:7{JOBS_PATH}{}", hex::encode(id(1)));
        let headers = vec![("Authorization".into(), "Bearer secret".into())];
        let mut requests = vec![get(done()), PendingRequest { uri, headers, ..get(Progress::Working) }];
        if sp_io::crypto::sr25519_public_keys(KEY_TYPE)[0].0 != <[u8; 32]>::from(near) {
            requests.reverse();
        }
        assert_eq!(delivered(work(requests)), [id(0)]);
    });
}

#[test]
fn it_signs_no_false_proof() {
    on_node(|work| {
        lease();
        assert_eq!(work(vec![get(Progress::Done(proof(1)))]), []);
    });
}

#[test]
fn a_key_that_is_not_registered_sends_its_proofs_unsigned() {
    on_node(|work| {
        (1..=2).for_each(|prover| Scheduler::quit(by(prover)).unwrap());
        sp_io::crypto::sr25519_generate(KEY_TYPE, None);
        open(1);
        assert_eq!(work(vec![get(done())]), [submission(0, proof(0)).into()]);
    });
}

#[test]
fn it_gives_a_proof_time_to_land_and_then_sends_it_again() {
    on_node(|work| {
        lease();
        assert_eq!(delivered(work(vec![get(done())])), [id(0)]);
        advance(RESEND_AFTER - 1);
        assert_eq!(work(vec![]), []);
        advance(1);
        assert_eq!(delivered(work(vec![get(done())])), [id(0)]);
    });
}

#[test]
fn it_hands_over_one_trial_at_a_time_after_its_own_jobs() {
    on_node(|work| {
        let trials = open_trials(3);
        lease();
        let requests = [get(done())].into_iter().chain(handover(trials[0], Progress::Working));
        assert_ok!(include(work(requests.collect()).remove(0)));
        assert_ok!(include(work(vec![get_of(trials[0], done())]).remove(0)));
        let requests = [get_of(trials[0], done())].into_iter().chain(handover(trials[1], Progress::Working));
        assert_eq!(work(requests.collect()), []);

        // Another prover is faster. The third trial waits until ours is free.
        assert_ok!(include(Call::submit_proof { job: trials[1], proved: Box::new(proof(1)) }));
        assert_eq!(work(vec![get_of(trials[1], Progress::Working)]), []);
        let requests = vec![get_of(trials[1], Progress::Done(proof(1))), get_of(trials[2], Progress::Done(proof(2)))];
        assert_eq!(delivered(work(requests)), [trials[2]]);
    });
}

#[test]
fn after_a_failed_trial_it_pauses_ever_longer_and_tries_the_next() {
    on_node(|work| {
        join();
        let trials = open_trials(2);
        for failures in 0..=TRIAL_DOUBLINGS + 2 {
            let trial = trials[usize::from(failures % 2)];
            assert_eq!(work(handover(trial, Progress::Failed("no such keys".into()))), []);
            advance((TRIAL_PAUSE << failures.min(TRIAL_DOUBLINGS)) - 1);
            assert_eq!(work(vec![]), []);
            advance(1);
        }
        assert_eq!(delivered(work(handover(trials[0], done()))), [trials[0]]);
    });
}
