//! A whole network: its chains, and starting bundles on it.

use crate::{
    Aggregator, Call, Error, Identity, NativeChain, Network, Result,
    native::{self, Action, Block, Note, Sender, teller::Teller},
};
use lockstep_primitives::{
    api::BundleId,
    bundle::{Amount, Bundle, OfferTerms, SignedBundle, Step},
    leaf::{Account, Asset, Chain, Leaf, LeafIndex, Price},
};
use std::{collections::BTreeMap, sync::Arc};

/// How long the bundles that this module builds stay valid, by the aggregator's clock.
const LIFETIME_SECONDS: u64 = 6 * 3600;

/// A network's aggregator and proxies.
pub struct Client {
    /// The network file.
    pub network: Network,
    /// The aggregator.
    pub aggregator: Aggregator,
    pub(crate) chains: BTreeMap<Chain, Arc<dyn NativeChain>>,
}

impl Client {
    /// Connects to each chain on first use.
    pub fn new(network: Network, sender: Sender) -> Result<Self> {
        let mut connector = native::Connector::new(sender).of(network.deployment);
        let chains = network.chains.iter().map(|config| Ok((config.index, connector.connect(config)?)));
        let aggregator = Aggregator::new(network.aggregator.clone(), network.deployment);
        Ok(Self { chains: chains.collect::<Result<_>>()?, aggregator, network })
    }

    /// A chain's proxy.
    pub fn chain(&self, index: Chain) -> Result<&Arc<dyn NativeChain>> {
        self.chains
            .get(&self.network.chain(index)?.index)
            .ok_or_else(|| Error::Input(format!("chain {index} is not connected")))
    }

    pub(crate) fn teller(&self, index: Chain) -> Result<&dyn Teller> {
        self.chain(index)?.teller().ok_or_else(|| Error::Input(format!("chain {index} is not connected for a wallet")))
    }

    /// An identity's own account for an asset: its address on that chain is the exit address.
    pub fn account(&self, who: &Identity, asset: Asset) -> Result<Account> {
        Ok(Account { owner: who.owner(), asset, exit: who.address(self.network.chain(asset.chain)?.kind()?) })
    }

    /// That account's leaf, if it has been opened.
    pub async fn leaf(&self, who: &Identity, asset: Asset) -> Result<Option<(LeafIndex, Leaf)>> {
        let account = self.account(who, asset)?;
        Ok(self.aggregator.leaves_of(account.owner).await?.into_iter().find(|(_, leaf)| leaf.account == account))
    }

    /// A bundle of these steps, valid for six hours.
    pub async fn bundle(&self, steps: Vec<Step>) -> Result<Bundle> {
        Ok(Bundle::new(self.aggregator.overview().await?.time.saturating_add(LIFETIME_SECONDS), steps)?)
    }

    /// Starts a bundle: on the proxy if its first step is a receive, and otherwise on the aggregator. It offers
    /// [`Self::fee_for`], which pays for a batch of its own.
    pub async fn start(&self, signed: SignedBundle, sender: &Identity) -> Result<BundleId> {
        let fee = match self.fee(&signed.bundle).await {
            // The quote is of a final block, and the bundle may build on a later one.
            Err(Error::Rejected(_)) => None,
            other => Some(other?).filter(|fee| fee.quoted).map(|fee| fee.prompt),
        };
        self.start_paying(signed, fee, sender).await
    }

    /// Starts a bundle with a quoted fee, or with none for the least that is asked. An invocation pays the proxy's
    /// least fee if that is more.
    pub async fn start_paying(&self, signed: SignedBundle, fee: Option<u128>, sender: &Identity) -> Result<BundleId> {
        self.start_noting(signed, fee, sender, &|_| ()).await
    }

    /// The same, and gives `note` each attempt at its transaction before that is broadcast.
    pub async fn start_noting(
        &self,
        signed: SignedBundle,
        fee: Option<u128>,
        sender: &Identity,
        note: Note<'_>,
    ) -> Result<BundleId> {
        let Some(&Step::Receive { asset, .. }) = signed.bundle.steps.first() else {
            let call = match fee {
                Some(most) => Call::new("StateSimulation", "submit_paying", (&signed, most)),
                None => Call::new("StateSimulation", "submit", &signed),
            };
            self.aggregator.node.execute_noting(&call, &sender.substrate, note).await?;
            return Ok(BundleId::Signed(signed.bundle.digest(self.network.deployment)));
        };
        let action = Action::InvokePaying { bundle: signed, lock: false, fee: fee.unwrap_or(0) };
        let sent = self.chain(asset.chain)?.send_noting(action, sender, note).await?;
        let index = sent.index.ok_or_else(|| Error::Unexpected("the proxy logged no invocation".into()))?;
        Ok(BundleId::Invoked(asset.chain, index))
    }

    /// Signs and starts a bundle that needs no other party. If the sender has too little of the aggregator's token,
    /// an invocation [carries](Self::carry) it.
    pub async fn run(&self, steps: Vec<Step>, who: &Identity) -> Result<BundleId> {
        let signed = self.signed(steps, who, LIFETIME_SECONDS).await?;
        match self.start(signed.clone(), who).await {
            Err(Error::Refused(_))
                if !signed.bundle.is_invoked() && self.short_of_fee(who, &signed.bundle, false).await?.is_some() =>
            {
                self.start(self.carry(who, &signed, false).await?, who).await
            }
            outcome => outcome,
        }
    }

    /// The step that pays funds in from an identity's address.
    pub fn receive(&self, who: &Identity, asset: Asset, amount: u128) -> Result<Step> {
        Ok(Step::Receive { sender: self.account(who, asset)?.exit, asset, amount })
    }

    /// The step that takes from an identity's leaf, at its current nonce.
    pub async fn take(&self, who: &Identity, asset: Asset, amount: u128) -> Result<Step> {
        let (leaf, Leaf { account, nonce, .. }) = self.open_leaf(who, asset).await?;
        self.provable(Step::TakeFrom { leaf, nonce, account, amount }).await
    }

    /// Moves funds from an identity's address to its leaf.
    pub async fn deposit(&self, who: &Identity, asset: Asset, amount: u128) -> Result<BundleId> {
        self.run(
            vec![self.receive(who, asset, amount)?, Step::Put { to: self.account(who, asset)?, amount: Amount::Rest }],
            who,
        )
        .await
    }

    /// Moves funds from an identity's leaf to its address.
    pub async fn withdraw(&self, who: &Identity, asset: Asset, amount: u128) -> Result<BundleId> {
        let pay = Step::Pay { to: self.account(who, asset)?.exit, asset, amount: Amount::Rest };
        self.run(vec![self.take(who, asset, amount).await?, pay], who).await
    }

    /// Offers up to `limit` of `asset` for `wants`, opening the identity's account for that if need be.
    pub async fn offer(
        &self,
        who: &Identity,
        asset: Asset,
        limit: u128,
        wants: Asset,
        price: Price,
    ) -> Result<BundleId> {
        self.run(self.offer_steps(who, asset, limit, wants, price).await?, who).await
    }

    /// The steps of [`Self::offer`].
    pub async fn offer_steps(
        &self,
        who: &Identity,
        asset: Asset,
        limit: u128,
        wants: Asset,
        price: Price,
    ) -> Result<Vec<Step>> {
        let (leaf, Leaf { account, mut nonce, .. }) = self.open_leaf(who, asset).await?;
        let (credit, mut steps) = (self.account(who, wants)?, Vec::new());
        if self.leaf(who, wants).await?.is_none() {
            // A bundle cannot start with a put, so a take of nothing goes first.
            let take = self.provable(Step::TakeFrom { leaf, nonce, account, amount: 0 }).await?;
            steps = vec![take, Step::Put { to: credit, amount: Amount::Exact(0) }];
            nonce = nonce.saturating_add(1);
        }
        let terms = Some(OfferTerms { limit, price, credit: credit.id() });
        steps.push(self.provable(Step::OfferFrom { leaf, nonce, account, terms }).await?);
        Ok(steps)
    }

    /// Takes back an invocation that is not locked, and returns what it held.
    pub async fn revoke(&self, who: &Identity, chain: Chain, index: u64) -> Result<(Asset, u128)> {
        self.revoke_noting(who, chain, index, &|_| ()).await
    }

    /// The same, and gives `note` each attempt at its transaction before that is broadcast.
    pub async fn revoke_noting(
        &self,
        who: &Identity,
        chain: Chain,
        index: u64,
        note: Note<'_>,
    ) -> Result<(Asset, u128)> {
        let proxy = self.chain(chain)?;
        let (status, entry) = (proxy.status(Block::Latest).await?, proxy.entry(index, Block::Latest).await?);
        let entry =
            entry.ok_or_else(|| Error::Refused("there is no such invocation, or it is already settled".into()))?;
        let (asset, opens) =
            (Asset { chain, token: entry.token }, entry.block.saturating_add(status.settings.revoke_delay));
        let obstacles = [
            (entry.sender != self.account(who, asset)?.exit, "another address made this invocation".into()),
            (entry.returned, "its funds have already been returned".into()),
            (index < status.locked, "it is locked, so it will be applied or refunded".into()),
            (status.block < opens, format!("it can be revoked from block {opens}; the chain is at {}", status.block)),
        ];
        if let Some((_, cause)) = obstacles.into_iter().find(|obstacle| obstacle.0) {
            return Err(Error::Refused(cause));
        }
        proxy.send_noting(Action::Revoke(index), who, note).await?;
        Ok((asset, entry.amount))
    }

    async fn open_leaf(&self, who: &Identity, asset: Asset) -> Result<(LeafIndex, Leaf)> {
        self.leaf(who, asset)
            .await?
            .ok_or_else(|| Error::Input("this key has no balance in that asset: deposit first".into()))
    }
}
