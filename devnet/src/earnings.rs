//! What each role earned and spent between two quiet moments, read from the chains.

use crate::{Devnet, accounts};
use anyhow::Result;
use lockstep_client::{Client, native::Block, wallet::AGGREGATOR_DECIMALS};
use lockstep_primitives::{api::AccountBytes, batch::BatchNumber};
use std::{collections::BTreeSet, time::Duration};

/// The account that takes the fees, and pays rewards and couriers.
const POT: AccountBytes = *b"modlls/fees_\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
/// Every amount here has so many decimals, so that coins can be added up. On a devnet they are all worth the same.
const DECIMALS: u8 = 18;

/// What someone holds of each chain's coin, claims included; of all of them; and of the aggregator's token.
type Holdings = Vec<i128>;

/// What everyone holds at one moment.
pub(crate) struct Snapshot {
    batch: BatchNumber,
    users: Vec<(&'static str, Holdings)>,
    voters: Vec<(String, Holdings)>,
    pot: Holdings,
}

impl Snapshot {
    /// It first waits until every batch is settled, its rewards are paid, and its couriers are repaid.
    pub async fn take(devnet: &Devnet, client: &Client) -> Result<Self> {
        let quiet = async || {
            let overview = client.aggregator.overview().await.ok()?;
            let repaid = client.aggregator.traffic().await.ok()??.chains.iter().all(|chain| chain.dues.is_empty());
            (repaid && overview.batches.is_empty()).then_some(overview.sealed)
        };
        let batch = devnet.wait_for("the couriers to be repaid", Duration::from_secs(300), quiet).await?;
        let (mut users, mut voters, mut pot) = (Vec::new(), Vec::new(), vec![0; client.network.chains.len() + 1]);
        for (role, name) in [("sender", "alice"), ("provider", "provider"), ("prover", "prover-1")] {
            users.push((role, holdings(client, name).await?));
        }
        for name in (1..=devnet.options.voters).map(accounts::voter) {
            voters.push((name.clone(), holdings(client, &name).await?));
        }
        pot.push(scaled(client.aggregator.free_balance(POT).await?, AGGREGATOR_DECIMALS));
        Ok(Self { batch, users, voters, pot })
    }

    /// The lines of a table, with a row for each role.
    pub async fn changes_since(&self, old: &Self, client: &Client) -> Result<Vec<String>> {
        let change = |new: &Holdings, old: &Holdings| new.iter().zip(old).map(|(new, old)| new - old).collect();
        let users = self.users.iter().zip(&old.users);
        let mut rows: Vec<(String, Holdings)> =
            users.map(|(new, old)| (new.0.into(), change(&new.1, &old.1))).collect();
        let (jobs, mut together) = (jobs(client, old.batch).await?, vec![0; self.pot.len()]);
        for ((name, new), (_, old)) in self.voters.iter().zip(&old.voters) {
            let (account, changes): (_, Holdings) = (accounts::identity(name).account(), change(new, old));
            let own = jobs.iter().filter(|(batch, _, who)| *batch <= self.batch && *who == account);
            let roles: BTreeSet<_> = own.map(|&(_, role, _)| role).collect();
            together.iter_mut().zip(&changes).for_each(|(sum, change)| *sum += change);
            rows.push(([name.as_str()].into_iter().chain(roles).collect::<Vec<_>>().join(", "), changes));
        }
        rows.extend([("all voters".into(), together), ("pot".into(), change(&self.pot, &old.pot))]);

        let coins = client.network.chains.iter().map(|chain| format!("{}:coin", chain.name));
        let head = line("", coins.chain(["all coin".into(), "LOCK".into()]));
        Ok([head].into_iter().chain(rows.iter().map(|(role, row)| line(role, row.iter().map(signed)))).collect())
    }
}

async fn holdings(client: &Client, name: &str) -> Result<Holdings> {
    let (who, mut all) = (accounts::identity(name), Vec::new());
    for config in &client.network.chains {
        let funds = client.chain(config.index)?.funds([0; 20], who.address(config.kind()?), Block::Latest).await?;
        all.push(scaled(funds.balance + funds.claimable, funds.decimals));
    }
    all.extend([all.iter().sum(), scaled(client.aggregator.free_balance(who.account()).await?, AGGREGATOR_DECIMALS)]);
    Ok(all)
}

/// Who produced each batch after this one, and who brought it to each chain.
async fn jobs(client: &Client, after: BatchNumber) -> Result<Vec<(BatchNumber, &'static str, AccountBytes)>> {
    let mut jobs = Vec::new();
    for config in &client.network.chains {
        let proxy = client.chain(config.index)?;
        for number in proxy.settled_after(after).await? {
            jobs.extend(proxy.recorded(number).await?.map(|batch| (number, "producer", batch.header.office.producer)));
            jobs.extend(proxy.courier(number).await?.map(|courier| (number, "courier", courier.0)));
        }
    }
    Ok(jobs)
}

fn scaled(units: u128, decimals: u8) -> i128 {
    (units * 10u128.pow((DECIMALS - decimals).into())).cast_signed()
}

/// To six places. Only nothing at all is shown as 0.
fn signed(&change: &i128) -> String {
    if change == 0 { "0".into() } else { format!("{:+.6}", change as f64 / 10f64.powi(DECIMALS.into())) }
}

fn line(role: &str, cells: impl Iterator<Item = String>) -> String {
    cells.fold(format!("{role:<27}"), |line, cell| format!("{line}{cell:>11}"))
}
