//! A stream of signed transfers: one sum goes round a ring of accounts, and a sponsor submits each without waiting.
//! Each pays its least price, so a lone one is sealed only after the longest wait.

use crate::operators::apply;
use anyhow::{Context, Result};
use lockstep_client::{Call, Client, Identity};
use lockstep_devnet::{Devnet, accounts::identity};
use lockstep_primitives::{
    api::BundleId,
    bundle::{Amount, Bundle, NEVER, SignedBundle, Step},
    leaf::{Asset, LeafIndex},
};

const ACCOUNTS: usize = 256;
const SUM: u128 = 1_000;

/// The ring, on a devnet where no one else opens leaves on chain A.
pub struct Ring {
    /// The transfers so far.
    pub sent: Vec<BundleId>,
    members: Vec<Identity>,
    sponsor: Identity,
    asset: Asset,
    /// Alice's leaf. The others' follow it, as the first lap opens them.
    first_leaf: LeafIndex,
    first_nonce: u64,
}

impl Ring {
    /// Has Alice deposit the sum.
    pub async fn start(devnet: &Devnet, client: &Client) -> Result<Self> {
        let (asset, sponsor) = (devnet.token(0)?, identity("carol"));
        let others = (1..ACCOUNTS).map(|place| identity(&format!("member-{place}")));
        let members: Vec<_> = [identity("alice")].into_iter().chain(others).collect();
        apply(devnet, client, client.deposit(&members[0], asset, SUM).await?).await?;
        let (first_leaf, _) = client.leaf(&members[0], asset).await?.context("the deposit opened no leaf")?;
        let first_nonce = client.aggregator.node.next_nonce(sponsor.account()).await?;
        Ok(Self { sent: Vec::new(), members, sponsor, asset, first_leaf, first_nonce })
    }

    /// Hands the pool the next transfer.
    pub async fn send(&mut self, client: &Client) -> Result<()> {
        let id = self.submit(client, self.sent.len()).await?;
        self.sent.push(id);
        Ok(())
    }

    /// A busy pool can lose track of a transaction, which holds up all after it. This sends that one again, and tells
    /// whether there was one.
    pub async fn mend(&self, client: &Client) -> Result<bool> {
        let next = (client.aggregator.node.next_nonce(self.sponsor.account()).await? - self.first_nonce) as usize;
        if next < self.sent.len() {
            // It is refused if the pool has found it meanwhile.
            let _ = self.submit(client, next).await;
        }
        Ok(next < self.sent.len())
    }

    /// The transfer that comes after so many.
    pub fn transfer(&self, client: &Client, count: usize) -> Result<SignedBundle> {
        let (place, lap) = (count % ACCOUNTS, count / ACCOUNTS);
        let (leaf, to) = (self.first_leaf + place as u32, &self.members[(place + 1) % ACCOUNTS]);
        let take = Step::Take { leaf, nonce: lap.try_into()?, asset: self.asset, amount: SUM };
        let bundle =
            Bundle::new(NEVER, vec![take, Step::Put { to: client.account(to, self.asset)?, amount: Amount::Rest }])?;
        Ok(bundle.sign(client.network.deployment, &[&self.members[place].key]))
    }

    async fn submit(&self, client: &Client, count: usize) -> Result<BundleId> {
        let signed = self.transfer(client, count)?;
        let (id, call) = (
            BundleId::Signed(signed.bundle.digest(client.network.deployment)),
            Call::new("StateSimulation", "submit", signed),
        );
        client.aggregator.node.submit(&call, &self.sponsor.substrate, self.first_nonce + count as u64).await?;
        Ok(id)
    }
}
