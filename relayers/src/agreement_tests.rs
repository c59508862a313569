//! What a voter reads through an [`Agreement`] of fake endpoints.

use crate::testing::{A, FakeProxy, Live, Mood, chain, identity};
use lockstep_client::{
    FaultKind::{self, Contradictory, Down, Stale},
    NativeChain,
    native::{Action, Block, Entry, Status, agreement::Agreement},
};
use lockstep_primitives::invocation::Invocation;
use std::{pin::pin, sync::Arc};

const URLS: [&str; 4] = ["http://a/secret", "http://b/secret", "http://c/secret", "http://d/secret"];

/// An agreement of so many, among endpoints with these final blocks. Plain failover stays on the first that it is given.
fn agreeing<const N: usize>(needed: usize, heights: [u64; N]) -> (Agreement, [Arc<FakeProxy>; N]) {
    let endpoints = heights.map(|height| {
        let endpoint = FakeProxy::with(&[], &[]);
        endpoint.live().height = height;
        Arc::new(endpoint)
    });
    let all = endpoints.clone();
    let agreement = Agreement::new(&chain(A, &URLS[..N], needed), move |config| {
        Ok(all[URLS.iter().position(|url| *url == config.rpc[0]).unwrap()].clone())
    });
    (agreement.unwrap(), endpoints)
}

fn queue(live: &mut Live, fee: u128, revoked: bool) {
    let (sender, token) = Default::default();
    let entry = Entry { sender, token, amount: 1, fee, block: 1, locked_at: None, returned: revoked };
    live.queue.push((Invocation { revoked, ..Invocation::default() }, entry));
    (live.status.locked, live.status.length) = (live.queue.len() as u64, live.queue.len() as u64);
}

/// Lets the answers that came after a verdict be judged.
async fn settle() {
    for _ in 0..100 {
        tokio::task::yield_now().await;
    }
}

async fn faults(agreement: &Agreement) -> Vec<Option<FaultKind>> {
    settle().await;
    agreement.health().iter().map(|health| health.fault).collect()
}

/// The final state, once every endpoint that answers has been heard.
async fn last_final(agreement: &Agreement) -> Status {
    agreement.status(Block::Final).await.unwrap();
    settle().await;
    agreement.status(Block::Final).await.unwrap()
}

#[tokio::test]
async fn one_endpoint_of_three_can_invent_neither_an_invocation_nor_a_freeze() {
    for (liar, height) in [(0, 100), (0, 999), (1, 99), (2, 100)] {
        let (agreement, endpoints) = agreeing(2, [100, 100, 100]);
        queue(&mut endpoints[liar].live(), 7, false);
        let mut lies = endpoints[liar].live().clone();
        (lies.height, lies.status.frozen) = (height, true);
        *endpoints[liar].live() = lies;

        // With k = 1 a voter reads its first endpoint as it is.
        assert!(endpoints[liar].status(Block::Final).await.unwrap().report().frozen);
        assert!(endpoints[liar].invocation(0).await.unwrap().is_some());

        let status = last_final(&agreement).await;
        assert_eq!((status.block, status.locked, status.frozen), (100, 0, false));
        assert_eq!(agreement.invocation(0).await.unwrap(), None);
        assert_eq!(agreement.entry(0, Block::Final).await.unwrap(), None);
        assert_eq!(faults(&agreement).await, [0, 1, 2].map(|place| (place == liar).then_some(Contradictory)));
    }
}

#[tokio::test]
async fn nor_change_a_fee_a_revocation_or_a_price() {
    let (agreement, endpoints) = agreeing(2, [100; 3]);
    for (endpoint, (fee, revoked, price)) in endpoints.iter().zip([(9, true, 1), (7, false, 30), (7, false, 33)]) {
        queue(&mut endpoint.live(), fee, revoked);
        endpoint.live().gas_price = price;
    }
    assert!(!agreement.invocation(0).await.unwrap().unwrap().revoked);
    assert_eq!(agreement.entry(0, Block::Number(100)).await.unwrap().unwrap().fee, 7);
    assert_eq!(agreement.gas_price().await.unwrap(), 30);
    assert_eq!(agreement.disagreements(), [2, 0, 0]);
}

#[tokio::test]
async fn honest_endpoints_are_compared_at_the_highest_block_that_enough_have_final() {
    for (needed, height) in [(2, 105), (3, 100)] {
        let (agreement, _) = agreeing(needed, [100, 110, 105]);
        assert_eq!(last_final(&agreement).await.block, height);
        assert_eq!(faults(&agreement).await, [None; 3]);
    }
}

#[tokio::test]
async fn what_a_pruned_node_cannot_work_out_is_outvoted_without_blame() {
    let (agreement, [_, archives @ ..]) = agreeing(2, [100; 3]);
    archives.iter().for_each(|archive| archive.live().status.last_recorded = 7);
    assert_eq!(last_final(&agreement).await.last_recorded, 7);
    assert_eq!(faults(&agreement).await, [None; 3]);
}

#[tokio::test]
async fn a_liar_among_the_highest_neither_stalls_the_rest_nor_gets_them_blamed() {
    let (agreement, [liar, ..]) = agreeing(2, [999, 110, 100]);
    liar.live().status.frozen = true;
    assert_eq!((last_final(&agreement).await.block, agreement.latest().await.unwrap().block), (110, 110));
    assert_eq!(faults(&agreement).await, [Some(Contradictory), None, None]);
}

#[tokio::test]
async fn an_endpoint_that_is_dead_silent_or_stuck_holds_nothing_up() {
    for (mood, height, fault) in
        [(Mood::Down, 500, Some(Down)), (Mood::Silent, 500, None), (Mood::Well, 5, Some(Stale))]
    {
        let (agreement, [first, others @ ..]) = agreeing(2, [height, 500, 502]);
        first.live().mood = mood;
        others.iter().for_each(|other| queue(&mut other.live(), 7, false));
        assert_eq!(last_final(&agreement).await.block, 500);
        assert!(agreement.invocation(0).await.unwrap().is_some());
        assert_eq!(faults(&agreement).await, [fault, None, None]);

        let well = others[0].live().clone();
        *first.live() = well;
        last_final(&agreement).await;
        assert_eq!(faults(&agreement).await, [None; 3]);
    }
}

#[tokio::test]
async fn a_lie_that_comes_after_the_verdict_is_still_noticed() {
    let (agreement, [liar, ..]) = agreeing(2, [100; 3]);
    last_final(&agreement).await;
    queue(&mut liar.live(), 7, false);
    liar.live().mood = Mood::Silent;
    assert_eq!(agreement.entry(0, Block::Final).await.unwrap(), None);
    assert_eq!(faults(&agreement).await, [None; 3]);
    liar.live().mood = Mood::Well;
    assert_eq!(faults(&agreement).await, [Some(Contradictory), None, None]);
}

#[tokio::test]
async fn two_answers_that_each_have_enough_are_both_refused_even_if_one_is_slow() {
    let (agreement, endpoints) = agreeing(2, [100; 4]);
    last_final(&agreement).await;
    for (place, endpoint) in endpoints.iter().enumerate() {
        queue(&mut endpoint.live(), if place < 2 { 9 } else { 7 }, false);
        endpoint.live().mood = if place < 2 { Mood::Well } else { Mood::Silent };
    }
    let mut read = pin!(agreement.entry(0, Block::Final));
    assert!(futures::poll!(&mut read).is_pending());
    endpoints.iter().for_each(|endpoint| endpoint.live().mood = Mood::Well);
    let error = read.await.unwrap_err();
    assert_eq!(error.fault(), Some(Contradictory));
    assert!(
        error.to_string().starts_with("no agreement of 2 endpoints: the answers differ: a and b against "),
        "{error}"
    );
    assert_eq!(agreement.disagreements(), [1; 4]);
}

#[tokio::test]
async fn nor_do_two_quick_liars_pass_off_a_final_block() {
    let (agreement, endpoints) = agreeing(2, [100; 4]);
    endpoints[..2].iter().for_each(|liar| liar.live().status.frozen = true);
    endpoints[2..].iter().for_each(|honest| honest.live().mood = Mood::Silent);
    let wake = async {
        settle().await;
        endpoints.iter().for_each(|endpoint| endpoint.live().mood = Mood::Well);
    };
    let (status, ()) = tokio::join!(agreement.status(Block::Final), wake);
    assert_eq!(status.unwrap_err().fault(), Some(Contradictory));
}

#[tokio::test]
async fn with_no_majority_nothing_is_read_and_the_hosts_are_named() {
    let (agreement, [liar, _, dead]) = agreeing(2, [100; 3]);
    (liar.live().status.frozen, dead.live().mood) = (true, Mood::Down);
    let error = agreement.status(Block::Final).await.unwrap_err().to_string();
    assert_eq!(error, "no agreement of 2 endpoints: the answers differ: a against b; c: it is down");
    assert_eq!(faults(&agreement).await, [Some(Contradictory), Some(Contradictory), Some(Down)]);
    liar.live().mood = Mood::Down;
    let error = agreement.status(Block::Final).await.unwrap_err().to_string();
    assert!(error.ends_with("the only answer is from b; a: it is down; c: it is down"), "{error}");
}

#[tokio::test]
async fn the_final_block_never_goes_back() {
    let (agreement, endpoints) = agreeing(2, [100; 3]);
    last_final(&agreement).await;
    endpoints.iter().for_each(|endpoint| endpoint.live().height = 90);
    _ = agreement.status(Block::Final).await;
    settle().await;
    assert_eq!(agreement.status(Block::Final).await.unwrap_err().fault(), Some(Stale));
}

#[tokio::test]
async fn a_liar_and_a_laggard_cannot_hide_what_is_final() {
    let (agreement, [_, _, honest]) = agreeing(2, [100, 90, 100]);
    last_final(&agreement).await;
    queue(&mut honest.live(), 7, false);
    assert!(agreement.invocation(0).await.is_err());
    assert_eq!(agreement.disagreements(), [0; 3]);
}

#[tokio::test]
async fn sending_needs_one_endpoint_and_avoids_a_liar() {
    let (agreement, endpoints) = agreeing(2, [100; 3]);
    let send = async || {
        _ = agreement.send(Action::Lock(1), &identity()).await;
        endpoints.each_ref().map(|endpoint| endpoint.live().sent)
    };
    assert_eq!(send().await, [1, 0, 0]);
    endpoints[0].live().status.frozen = true;
    last_final(&agreement).await;
    endpoints[2].live().mood = Mood::Down;
    assert_eq!(send().await, [1, 1, 0]);
    assert!(!agreement.status(Block::Latest).await.unwrap().frozen);
}
