//! The market that scenarios trade in, and following their bundles.

use super::{A, B, Rig};
use alloy::{
    primitives::{Address, U256},
    sol_types::SolCall,
};
use anyhow::{Context, Result, ensure};
use futures::future::try_join_all;
use lockstep_client::{
    Error,
    native::{Action, Block, evm::abi::DevToken},
};
use lockstep_devnet::accounts::{USERS, identity};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    batch::BatchNumber,
    bundle::{Amount, OfferTerms, Step},
    leaf::{Asset, Chain, LeafIndex, POSITION_BITS, Price},
    machine::Reason,
};
use lockstep_tests::operators::is_settled;

/// What the provider and Alice start with in their leaves, in a token's smallest unit.
const STOCK: u128 = 1_000_000;
/// The provider's price for BETA, in ALPHA.
pub const PRICE: Price = Price { give: 2, per: 1 };
/// The provider's offer is the first leaf of chain B.
const OFFER: LeafIndex = (B as u32) << POSITION_BITS;
/// What Alice sends in a transfer.
const SENT: u128 = 100;
/// What Bob gets for it.
pub const PAID: u128 = SENT * PRICE.give;

/// A transfer from Alice on A to Bob on B, and what their wallets held before it.
pub struct Transfer {
    pub id: BundleId,
    /// Its place in A's queue.
    pub index: u64,
    before: (u128, u128),
}

impl Rig {
    /// The provider offers BETA and holds GAMMA, and Alice has ALPHA in a leaf that is on no offer.
    pub(super) async fn stock(&self) -> Result<()> {
        let approve = async |user: &str, asset: Asset| {
            let proxy = self.net.network.chain(asset.chain)?.proxy.context("the chain has no proxy")?;
            let input = DevToken::approveCall::new((proxy, U256::MAX)).abi_encode();
            let token = Address::from(asset.token).into();
            anyhow::Ok(self.net.evm(asset.chain)?.send(token, input, U256::ZERO, &identity(user).evm).await?)
        };
        try_join_all(USERS.iter().flat_map(|user| [approve(user, self.alpha), approve(user, self.beta)])).await?;

        let (client, provider, alice) = (&self.client, identity("provider"), identity("alice"));
        let credit = client.account(&provider, self.alpha)?;
        let terms = OfferTerms { limit: STOCK, price: PRICE, credit: credit.id() };
        let steps = vec![
            client.receive(&provider, self.beta, STOCK)?,
            Step::Put { to: client.account(&provider, self.beta)?, amount: Amount::Rest },
            Step::Put { to: credit, amount: Amount::Exact(0) },
            Step::Offer { leaf: OFFER, nonce: 0, asset: self.beta, terms: Some(terms) },
        ];
        let (offer, alpha, gamma) = tokio::try_join!(
            client.run(steps, &provider),
            client.deposit(&alice, self.alpha, STOCK),
            client.deposit(&provider, self.gamma, STOCK)
        )?;
        try_join_all([offer, alpha, gamma].map(|id| self.settle(id))).await.map(drop)
    }

    /// The invocation of a transfer, which pays for a batch of its own.
    pub async fn transfer_action(&self, lock: bool) -> Result<Action> {
        let steps = self.to_bob(self.client.receive(&identity("alice"), self.alpha, SENT)?)?;
        let bundle = self.client.bundle(steps).await?.sign(self.net.network.deployment, &[]);
        Ok(Action::InvokePaying { fee: self.client.fee_for(&bundle.bundle).await?, bundle, lock })
    }

    /// Pays Bob on B as a transfer does, but from Alice's leaf. No voter is needed until its batch is signed.
    pub async fn signed_transfer(&self) -> Result<BundleId> {
        let alice = identity("alice");
        Ok(self.client.run(self.to_bob(self.client.take(&alice, self.alpha, SENT).await?)?, &alice).await?)
    }

    fn to_bob(&self, funding: Step) -> Result<Vec<Step>> {
        let (to, asset) = (self.client.account(&identity("bob"), self.beta)?.exit, self.beta);
        let trade = Step::Trade { leaf: OFFER, asset, min_output: PAID };
        Ok(vec![funding, trade, Step::Pay { to, asset, amount: Amount::Rest }])
    }

    /// Starts a transfer, and leaves its lock to the relayers.
    pub async fn transfer(&self) -> Result<Transfer> {
        let before = (self.wallet("alice", self.alpha).await?, self.wallet("bob", self.beta).await?);
        let invoke = self.transfer_action(false).await?;
        let index =
            self.client.chain(A)?.send(invoke, &identity("alice")).await?.index.context("nothing was queued")?;
        Ok(Transfer { id: BundleId::Invoked(A, index), index, before })
    }

    /// Waits for a transfer to settle, and checks that Alice paid once and Bob was paid once.
    pub async fn complete(&self, transfer: &Transfer) -> Result<BatchNumber> {
        let number = self.settle(transfer.id).await?;
        let after = (self.wallet("alice", self.alpha).await?, self.wallet("bob", self.beta).await?);
        let expected = (transfer.before.0 - SENT, transfer.before.1 + PAID);
        ensure!(after == expected, "Alice and Bob hold {after:?}, not {expected:?}");
        Ok(number)
    }

    /// Has Alice withdraw one unit on A. A signed bundle needs no lock, so it is the quickest way to a batch.
    /// That batch goes to A alone.
    pub async fn withdraw(&self) -> Result<BundleId> {
        Ok(self.client.withdraw(&identity("alice"), self.alpha, 1).await?)
    }

    /// Checks that the aggregator takes no withdrawal of someone's asset, because its chain is closed.
    pub async fn closed_to(&self, name: &str, asset: Asset) -> Result<()> {
        let outcome = self.client.withdraw(&identity(name), asset, 1).await;
        let closed = matches!(outcome, Err(Error::Rejected(failure)) if failure == Reason::ChainClosed.at(0));
        ensure!(closed, "a withdrawal on chain {} ended as {outcome:?}", asset.chain);
        Ok(())
    }

    /// Waits until a bundle is sealed.
    pub async fn sealed(&self, id: BundleId) -> Result<(BatchNumber, Verdict)> {
        self.find(&format!("{id:?} to be sealed"), async || {
            Ok(self.client.aggregator.status(id).await?.and_then(|status| Some((status.batch?.0, status.verdict))))
        })
        .await
    }

    /// Waits until a bundle is applied, and final on these chains, which its batch must go to.
    pub async fn settle_on(&self, chains: &[Chain], id: BundleId) -> Result<BatchNumber> {
        let (number, verdict) = self.sealed(id).await?;
        ensure!(matches!(verdict, Verdict::Applied(_)), "{id:?} ended as {verdict:?}");
        for &chain in chains {
            self.landed(chain, number).await?;
        }
        Ok(number)
    }

    /// Waits until a bundle is applied, and every chain has its batches up to that bundle's.
    pub async fn settle(&self, id: BundleId) -> Result<BatchNumber> {
        let number = self.settle_on(&[], id).await?;
        self.until(&format!("batch {number} to settle"), async || Ok(is_settled(&self.client, number).await?)).await?;
        Ok(number)
    }

    /// What someone's address holds, in the latest block.
    pub async fn wallet(&self, name: &str, asset: Asset) -> Result<u128> {
        let address = self.client.account(&identity(name), asset)?.exit;
        Ok(self.client.chain(asset.chain)?.funds(asset.token, address, Block::Latest).await?.balance)
    }
}
