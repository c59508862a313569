//! How any command reports on a bundle: its verdict, and whether each payout was made.

use super::output::{Report, say};
use crate::exit::{Code, Stop};
use anyhow::Result;
use lockstep_client::{
    Client, Stage,
    wallet::{Unpaid, address},
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    batch::BatchNumber,
    effect::Payout,
    leaf::Chain,
    machine::Reason,
};
use serde::Serialize;
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};

const UNDERPAID: &str = ". The proxy's least fee does not cover every bundle, and prices move. The amount comes back, \
    but not the fee: send it again with what `lockstep bundle quote` shows";

/// A payout as people read it.
#[derive(Serialize)]
pub struct Payment {
    pub to: String,
    pub amount: String,
    pub token: String,
    call: bool,
    /// Whether its batch made it, once that is final and known.
    paid: Option<bool>,
}

/// What someone can collect now.
#[derive(Serialize, PartialEq)]
struct Claim {
    holder: String,
    amount: String,
    token: String,
}

/// What can still be done about a payout that was not made.
struct Remedy {
    claim: Option<Claim>,
    retry: Option<String>,
    /// Whether it has since been claimed or retried.
    mended: bool,
}

pub async fn payouts(client: &Client, payouts: &[Payout]) -> Result<Vec<Payment>> {
    let mut payments = Vec::new();
    for &Payout { to, asset, amount, call } in payouts {
        let (token, to) = (client.token(asset).await?, address::format(to, client.network.kind(asset)?));
        payments.push(Payment {
            to,
            amount: token.number(amount),
            token: token.name,
            call: call.is_some(),
            paid: None,
        });
    }
    Ok(payments)
}

pub async fn report(client: &Client, id: BundleId, stages: &[Stage], verdict: Option<&Verdict>) -> Result<Report> {
    let (word, due, stop) = match verdict {
        None => ("pending", &[][..], None),
        Some(Verdict::Applied(payouts)) => ("applied", &payouts[..], None),
        Some(Verdict::Refunded(failure)) => {
            let advice = if failure.reason == Reason::Underpaid { UNDERPAID } else { "" };
            ("refunded", &[][..], Some(format!("refunded, because it fails at {failure}{advice}")))
        }
        Some(Verdict::Revoked) => ("revoked", &[][..], Some("its sender revoked it".into())),
    };
    let (name, mut payments) = (client.network.show_id(id)?, payouts(client, due).await?);
    let is_final = |payout: &Payout| stages.contains(&Stage::Finalized(payout.asset.chain));
    let mut remedies = BTreeMap::new();
    if let Some(&Stage::Sealed(batch)) = stages.iter().find(|stage| matches!(stage, Stage::Sealed(_))) {
        for chain in due.iter().filter(|payout| is_final(payout)).map(|x| x.asset.chain).collect::<BTreeSet<_>>() {
            for (index, unpaid) in judge(client, batch, chain, due).await {
                payments[index].paid = Some(unpaid.is_none());
                if let Some(unpaid) = unpaid {
                    remedies.insert(index, remedy(client, batch, &due[index], unpaid).await?);
                }
            }
        }
    }

    let (mut alarms, mut lines) = (Vec::new(), vec![format!("Bundle {name} is {word}.")]);
    for (index, (payout, payment)) in due.iter().zip(&payments).enumerate() {
        let sum = format!("{} {} to {}", payment.amount, payment.token, payment.to);
        match (remedies.get(&index), payment.paid) {
            (Some(Remedy { mended: true, .. }), _) => lines.push(format!("Claimed or retried since its batch: {sum}")),
            (Some(remedy), _) => alarms.push(format!("Not paid: {sum}. {}", remedy.advice(payment.call))),
            (None, Some(_)) => lines.push(format!("Settled: {sum}")),
            (None, None) if is_final(payout) => lines.push(format!("Final, but not known to be paid: {sum}")),
            (None, None) => lines.push(format!("Due: {sum}")),
        }
    }
    let mut claims = Vec::new();
    for claim in remedies.values().filter_map(|remedy| remedy.claim.as_ref()) {
        claims.extend((!claims.contains(&claim)).then_some(claim));
    }
    let json = json!({
        "id": name, "verdict": word, "payouts": payments, "claims": claims,
        "retries": remedies.values().filter_map(|remedy| remedy.retry.as_ref()).collect::<Vec<_>>(),
        "final": verdict.is_some() && due.iter().all(is_final),
        "stages": stages.iter().map(|stage| stage.describe(&client.network)).collect::<Vec<_>>(),
    });
    let unpaid = (!alarms.is_empty()).then(|| Stop(Code::Unpaid, alarms.join(" ")));
    let stop = stop.map(|cause| Stop(Code::Returned, cause)).or(unpaid);
    Ok(Report { lines: [alarms, lines].concat(), json, stop })
}

/// The payouts on a chain whose fate is known, by index, each with its failure if it had one.
async fn judge(client: &Client, batch: BatchNumber, chain: Chain, due: &[Payout]) -> Vec<(usize, Option<Unpaid>)> {
    let own = due.iter().enumerate().filter(|(_, payout)| payout.asset.chain == chain);
    match client.unpaid(batch, chain, due).await.map(BTreeMap::from_iter) {
        Ok(unpaid) => return own.map(|(index, _)| (index, unpaid.get(&index).copied())).collect(),
        Err(error) => say(format!("Warning: cannot read the events of batch {batch}: {error}")),
    }
    // Without them, all that shows is whether a recipient has a claim that could hold its payment.
    let mut known = Vec::new();
    for (index, payout) in own.filter(|(_, payout)| payout.call.is_none()) {
        if let Ok((_, Some(funds))) = client.inspect(payout.asset, payout.to).await {
            let unpaid = Unpaid { holder: Some(payout.to), retry: None };
            known.push((index, (1..=funds.claimable).contains(&payout.amount).then_some(unpaid)));
        }
    }
    known
}

async fn remedy(client: &Client, batch: BatchNumber, payout: &Payout, unpaid: Unpaid) -> Result<Remedy> {
    let (asset, mut remedy) = (payout.asset, Remedy { claim: None, retry: None, mended: false });
    if let Some(holder) = unpaid.holder {
        let (token, funds) = client.inspect(asset, holder).await?;
        // A token that fails its payouts may not answer at all.
        let amount = funds.map_or(payout.amount, |funds| funds.claimable);
        let holder = address::format(holder, client.network.kind(asset)?);
        remedy.claim = (amount > 0).then(|| Claim { holder, amount: token.number(amount), token: token.name.clone() });
    }
    if let Some(id) = unpaid.retry
        && client.chain(asset.chain)?.failed_calls(batch).await?.iter().any(|call| call.id == id)
    {
        remedy.retry = Some(format!("{}:{id}", client.network.chain(asset.chain)?.name));
    }
    // Version 1 cannot make a call again.
    let mendable = payout.call.is_none() || unpaid.retry.is_some();
    Ok(Remedy { mended: mendable && remedy.claim.is_none() && remedy.retry.is_none(), ..remedy })
}

impl Remedy {
    fn advice(&self, call: bool) -> String {
        let cause = if call { "The call failed." } else { "The token or the recipient refused it." };
        let retry = self.retry.iter().map(|name| format!("Anyone can make it again with `lockstep retry {name}`."));
        let claim = self.claim.iter().map(|Claim { holder, amount, token }| {
            let push = format!(", or anyone can send it there with `lockstep claim {token} --for {holder}`");
            format!("{holder} can collect {amount} with `lockstep claim {token}`{}.", if call { "" } else { &push })
        });
        [cause.into()].into_iter().chain(retry).chain(claim).collect::<Vec<_>>().join(" ")
    }
}
