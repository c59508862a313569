//! The offchain worker. The SDK's test externalities fail on any request that a test does not expect.

use super::*;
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

fn get(reply: Progress) -> PendingRequest {
    let uri = format!("{DEFAULT_PROVER_URL}{JOBS_PATH}{}", hex::encode(id(0)));
    PendingRequest { method: "GET".into(), uri, sent: true, response: Some(reply.encode()), ..Default::default() }
}

fn put(reply: Progress) -> PendingRequest {
    PendingRequest { method: "PUT".into(), body: Scheduler::task(id(0)).unwrap().encode(), ..get(reply) }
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
        assert_eq!(work(vec![get(Progress::Unknown), put(done())]), [submission(0, proof(0)).into()]);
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
        assert_eq!(work(requests), [submission(0, proof(0)).into()]);
    });
}
