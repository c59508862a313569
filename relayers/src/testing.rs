//! Networks for unit tests.

mod proxy;

pub use proxy::{FakeProxy, Live, Mood};

use crate::{
    Config, Relayer, View,
    reach::Sights,
    watch::{Sight, Tip},
};
use lockstep_client::{Identity, Network, native::Status, network::ChainConfig};
use lockstep_primitives::{
    BoundedVec, Word,
    api::{BatchView, ChainKind, ChainView, Election, Member, NativeChain, Overview, Report, Skipped, VoterSet},
    batch::{BatchNumber, Content, Header, Office, Round},
    leaf::Chain,
    traffic::{ChainTraffic, Traffic},
    trails::Trails,
};
use std::{
    collections::BTreeMap,
    ops::RangeInclusive,
    sync::Arc,
    time::{Duration, Instant},
};

pub const A: Chain = 0;
pub const B: Chain = 1;
pub const C: Chain = 2;
/// We hold seat 1 of four.
pub const OURS: Member = member(1);
pub const OFFICE: Office = Office { round: 5, producer: [0; 32], payee: [0; 20] };

pub const fn member(number: u8) -> Member {
    Member { account: [number; 32], owner: Word::ZERO, payee: [number; 20] }
}

pub fn identity() -> Identity {
    Identity::from_seed(&[1; 32])
}

/// An EVM chain with these URLs, of which so many must agree.
pub fn chain(index: Chain, urls: &[&str], agree: usize) -> ChainConfig {
    let (rpc, agree) = (urls.iter().map(|&url| url.into()).collect(), Some(agree));
    ChainConfig { index, rpc, agree, chain_id: Some(1), proxy: Some(Default::default()), ..ChainConfig::default() }
}

/// A relayer whose loops do not run, so it connects to nothing.
pub fn relayer(chains: Vec<ChainConfig>) -> Relayer {
    let (deployment, aggregator, accounts, data, keys, metrics) = Default::default();
    let network = Network { version: 1, deployment, aggregator, chains, accounts };
    let (poll, grace) = (Duration::from_secs(2), Duration::from_secs(120));
    Relayer::new(Config { network, identity: identity(), data, keys, poll, grace, metrics }).unwrap()
}

/// An aggregator with one chain, and nothing to do.
pub fn overview() -> Overview {
    let kind = ChainKind::Substrate { genesis: [0; 32] };
    let state = NativeChain { kind, admitted: 3, running: [7; 32], acknowledged: Report::default() };
    let voters = (0..4).map(|number| (member(number).account, 3, Report::default())).collect();
    let seats = BoundedVec::truncate_from((0..4).map(|number| Some(member(number))).collect());
    Overview {
        block: 10,
        time: 0,
        deployment: Word::ZERO,
        root: Word::ZERO,
        paused: false,
        unsealed: 0,
        room: 100,
        sealed: 5,
        sealable: false,
        key_id: [0; 32],
        announced: None,
        chains: vec![ChainView { chain: 0, state, attested: 3, voters }],
        voters: VoterSet { root: Word::ZERO, seats },
        office: None,
        election: Election { round: 6, opens: 20, closes: 25, ..Election::default() },
        requests: Vec::new(),
        batches: Vec::new(),
        skipped: Vec::new(),
        signals: Vec::new(),
        jobs: Vec::new(),
    }
}

pub fn content(number: BatchNumber) -> Content {
    let (old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit, time) = Default::default();
    Content { number, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit, time }
}

pub fn skipped(round: Round, batches: RangeInclusive<BatchNumber>) -> Skipped {
    let ((first, last), (voter_root, key_id, reached, revoked)) = (batches.into_inner(), Default::default());
    Skipped { round, first, last, voter_root, key_id, reached, revoked }
}

/// An aggregator with three chains, and proved batches from 1 on that touch these. None is delivered.
pub fn view_of(batches: &[&[Chain]]) -> View {
    let (mut overview, mut trails) = (overview(), Trails::new(0, 0));
    overview.chains = [A, B, C].map(|chain| ChainView { chain, ..overview.chains[0].clone() }).into();
    let seal = |chains: &&[Chain]| {
        let touched = chains.iter().copied().collect();
        trails.seal([touched, touched, [A, B, C].into_iter().collect()], |_| 0)
    };
    let manifests: Vec<_> = batches.iter().map(seal).collect();
    overview.sealed = batches.len() as u64;
    overview.batches.extend((1..=overview.sealed).map(|number| BatchView {
        header: Header { content: content(number), office: OFFICE },
        chunks: 1,
        proved: true,
        timeline: Default::default(),
    }));
    let chains = [A, B, C].map(|chain| {
        let (tariff, rate, least_fee, subsidy_left, dues) = Default::default();
        let voters = overview.voters.members().map(|member| (member.account, None, Vec::new())).collect();
        ChainTraffic { chain, last: trails.last(chain), tariff, rate, least_fee, subsidy_left, dues, voters }
    });
    let traffic = Traffic { delivered: 0, manifests, chains: chains.into(), ..Traffic::default() };
    View { overview, safeguards: None, traffic: Some(traffic), nonce: 0, seen: Instant::now() }
}

/// Three partial proxies whose latest blocks have settled these batches.
pub fn tips(numbers: [BatchNumber; 3]) -> BTreeMap<Chain, Tip> {
    let tip = |(chain, number)| {
        let mut status = Status { number, partial: true, ..Status::default() };
        status.settings.chain = chain;
        (chain, Tip::after(None, status))
    };
    (0..).zip(numbers).map(tip).collect()
}

/// The same in final blocks.
pub fn sights(numbers: [BatchNumber; 3]) -> Sights {
    tips(numbers)
        .into_iter()
        .map(|(chain, tip)| (chain, Arc::new(Sight { status: tip.status, ..Sight::blank() })))
        .collect()
}

impl Sight {
    /// A chain on which nothing has happened, and nothing waits to be compared.
    pub fn blank() -> Self {
        let (status, invocations, revoked_until, landed, balance, root_mismatch, waited) = Default::default();
        let (compared, seen) = (BatchNumber::MAX, Instant::now());
        Self { status, invocations, revoked_until, landed, balance, root_mismatch, compared, waited, seen }
    }
}
