//! A snapshot as the JSON of `/api/network`. `page/api.d.ts` has its shape.

use crate::{snapshot::Snapshot, tokens::Label};
use alloy::primitives::B256;
use lockstep_client::{amount, audit::Books, native::Status, wallet::AGGREGATOR_DECIMALS};
use lockstep_primitives::{
    api::{AccountBytes, BatchView, JobView, OfferView, Overview},
    keys::Circuit,
    leaf::{Asset, Chain},
};
use serde_json::{Value, json};
use std::cmp::Reverse;
use subxt::utils::AccountId32;

const MAX_BATCHES: usize = 8;
const MAX_JOBS: usize = 16;
/// For each token that is sold. The largest are shown.
const MAX_OFFERS: usize = 8;

pub fn summary(snapshot: &Snapshot) -> Value {
    let offers = snapshot.offers.value.as_deref().map(|offers| self::offers(snapshot, offers));
    json!({
        "deployment": snapshot.network.deployment,
        "aggregator": { "trouble": snapshot.overview.trouble, "value": snapshot.overview.value.as_deref().map(|x| aggregator(snapshot, x)) },
        "offers": { "trouble": snapshot.offers.trouble, "value": offers },
        "chains": snapshot.chains.keys().map(|&index| chain(snapshot, index)).collect::<Value>(),
    })
}

fn aggregator(snapshot: &Snapshot, overview: &Overview) -> Value {
    let voters = overview.voters.seats.iter().enumerate().filter_map(|(seat, member)| {
        let account = member.as_ref()?.account;
        let candidacy = overview.election.candidates.iter().find(|(candidate, _)| usize::from(*candidate) == seat);
        Some(json!({
            "seat": seat,
            "account": ss58(account),
            "producer": overview.office.is_some_and(|office| office.producer == account),
            "tickets": candidacy.map(|(_, tickets)| tickets),
        }))
    });
    json!({
        "block": overview.block,
        "time": overview.time,
        "root": overview.root,
        "paused": overview.paused,
        "sealed": overview.sealed,
        "unsealed": overview.unsealed,
        "round": overview.office.map(|office| office.round),
        "nextRound": overview.election.round,
        "quorum": overview.voters.quorum(),
        "voters": voters.collect::<Value>(),
        "batches": overview.batches.iter().rev().take(MAX_BATCHES).map(|view| batch(snapshot, view)).collect::<Value>(),
        "jobs": overview.jobs.iter().take(MAX_JOBS).map(job).collect::<Value>(),
        "jobCount": overview.jobs.len(),
    })
}

fn batch(snapshot: &Snapshot, view: &BatchView) -> Value {
    let manifest = snapshot.manifest(view.header.content.number);
    let takes = |chain| !snapshot.is_partial(chain) || manifest.is_some_and(|manifest| manifest.leg(chain).is_some());
    let chains = snapshot.chains.keys().copied().filter(|&chain| takes(chain)).map(|chain| snapshot.name(chain));
    let timeline = view.timeline;
    let stage = match timeline {
        _ if timeline.settled.is_some() => "settled",
        _ if view.proved => "delivering",
        _ if timeline.signed.is_some() => "proving",
        _ => "signing",
    };
    json!({
        "number": view.header.content.number,
        "round": view.header.office.round,
        "chunks": view.chunks,
        "chains": chains.collect::<Value>(),
        "stage": stage,
        "sealed": timeline.sealed,
        "settled": timeline.settled,
    })
}

fn job(view: &JobView) -> Value {
    let circuit = match view.circuit {
        Circuit::Certificate => "certificate",
        Circuit::Exit => "exit",
        Circuit::Ticket => "ticket",
        Circuit::Chunk(_) => "chunk",
    };
    let lease = view.lease.map(|(prover, until)| json!({ "prover": ss58(prover), "until": until }));
    json!({ "id": B256::from(view.id), "circuit": circuit, "lease": lease })
}

fn chain(snapshot: &Snapshot, index: Chain) -> Value {
    let ((status, custody), overview) = (&snapshot.chains[&index], snapshot.overview.value.as_deref());
    let coin = Label::of(snapshot, Asset { chain: index, token: Default::default() });
    let pinned = |status: &Status| {
        json!({
            "block": status.block,
            "time": status.now,
            "batch": status.number,
            "root": status.root,
            "lag": overview.and_then(|overview| status.lag(overview.sealed, snapshot.traffic())),
            "mismatch": overview.is_some_and(|overview| status.contradicts(overview)),
            "queued": status.length.saturating_sub(status.consumed),
            "frozen": status.frozen,
            "version": status.version,
            "noticeEnds": status.notice_ends(),
            "partial": status.partial,
            "leastFee": coin.amount(status.settings.min_fee),
        })
    };
    let holdings = custody.value.as_deref().map(|custody| {
        let holdings = custody.books.iter().map(|books| holding(snapshot, index, books));
        json!({ "holdings": holdings.collect::<Value>(), "omitted": custody.omitted })
    });
    let costs = snapshot.traffic().and_then(|traffic| traffic.chain(index)).map(|view| {
        let owed = view.dues.iter().map(|&(_, due)| due).fold(0, u128::saturating_add);
        json!({
            "gasPrice": view.tariff.gas_price.to_string(),
            "dueBatches": view.dues.len(),
            "dues": amount::format(owed, AGGREGATOR_DECIMALS),
        })
    });
    json!({
        "name": snapshot.name(index),
        "coin": coin,
        "costs": costs,
        "underNotice": snapshot.standing(index).is_some_and(|standing| standing.under_notice),
        "retiredAfter": snapshot.standing(index).and_then(|standing| standing.retired_after),
        "status": { "trouble": status.trouble, "value": status.value.as_deref().map(pinned) },
        "custody": { "trouble": custody.trouble, "value": holdings },
    })
}

fn holding(snapshot: &Snapshot, chain: Chain, books: &Books) -> Value {
    let label = Label::of(snapshot, Asset { chain, token: books.token });
    json!({
        "holds": books.held().map(|held| label.amount(held)),
        "owes": label.amount(books.owed()),
        "short": books.is_short(),
        "token": label,
    })
}

fn offers(snapshot: &Snapshot, all: &[OfferView]) -> Value {
    // An offer can fill no more than its leaf holds.
    let available = |view: &OfferView| view.leaf.offer.limit.min(view.leaf.balance);
    let mut shown = Vec::new();
    for same in all.chunk_by(|a, b| a.leaf.account.asset == b.leaf.account.asset) {
        let mut same: Vec<_> = same.iter().collect();
        same.sort_by_key(|view| Reverse(available(view)));
        shown.extend(same.into_iter().take(MAX_OFFERS).map(|view| {
            let (sells, wants) = (Label::of(snapshot, view.leaf.account.asset), Label::of(snapshot, view.wants));
            json!({
                "leaf": view.index,
                "available": sells.amount(available(view)),
                "rate": sells.rate(view.leaf.offer.price, &wants),
                "sells": sells,
                "wants": wants,
            })
        }));
    }
    json!({ "omitted": all.len() - shown.len(), "shown": shown })
}

fn ss58(account: AccountBytes) -> String {
    AccountId32(account).to_string()
}
