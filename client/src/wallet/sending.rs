//! Building a wallet's bundles, and trying them before anything is spent.

use super::{Quote, address};
use crate::{Client, Error, Identity, Result, native::Block};
use lockstep_primitives::{
    Word,
    bundle::{Amount, Bundle, SignedBundle, Step},
    effect::Payout,
    leaf::{Account, Address, Asset},
};

/// The decimals of the aggregator's own token.
pub const AGGREGATOR_DECIMALS: u8 = 12;

/// Where a transfer's funds come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The sender's address on a native chain, by an invocation.
    Wallet,
    /// The sender's leaf, by a signed bundle.
    Leaf,
}

/// A movement of funds. Deposits and withdrawals are transfers to oneself.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    /// Where the funds come from.
    pub from: Source,
    /// What is sent.
    pub asset: Asset,
    /// How much.
    pub amount: u128,
    /// The trade on the way, if the recipient gets another asset.
    pub quote: Option<Quote>,
    /// The recipient's address.
    pub to: Address,
    /// With an owner, the funds go to its leaf, and `to` is that leaf's exit address.
    pub owner: Option<Word>,
}

/// The fixed fees, which are all that a runtime of version 1 charges. [`Fee`](super::Fee) is the whole price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fees {
    /// An invocation pays this much of its chain's coin.
    Invoked(Asset, u128),
    /// A signed bundle pays in the aggregator's token.
    Signed {
        /// For the circuit slots that it takes.
        slots: u128,
        /// For each leaf that it opens.
        per_leaf: u128,
    },
}

impl Client {
    /// The steps of a transfer.
    pub async fn transfer_steps(&self, who: &Identity, transfer: &Transfer) -> Result<Vec<Step>> {
        let &Transfer { from, asset, amount, quote, to, owner } = transfer;
        if amount == 0 {
            return Err(Error::Input("the amount must be above zero".into()));
        }
        let first = match from {
            Source::Wallet => self.receive(who, asset, amount)?,
            Source::Leaf => self.take(who, asset, amount).await?,
        };
        let (asset, amount) = (quote.map_or(asset, |quote| quote.asset), Amount::Rest);
        let last = match owner {
            Some(owner) => Step::Put { to: Account { owner, asset, exit: to }, amount },
            None => Step::Pay { to, asset, amount },
        };
        Ok([first].into_iter().chain(quote.map(|quote| quote.step())).chain([last]).collect())
    }

    /// The step that clears an identity's offer of an asset.
    pub async fn clear_offer_step(&self, who: &Identity, asset: Asset) -> Result<Step> {
        let found = self.leaf(who, asset).await?.filter(|(_, leaf)| leaf.offer.price.per != 0);
        let (leaf, state) = found.ok_or_else(|| Error::Input("this key has no offer of that token".into()))?;
        self.provable(Step::OfferFrom { leaf, nonce: state.nonce, account: state.account, terms: None }).await
    }

    /// A bundle that needs no other party, valid for `lifetime` seconds by the aggregator's clock.
    pub async fn signed(&self, steps: Vec<Step>, who: &Identity, lifetime: u64) -> Result<SignedBundle> {
        let signs = steps.iter().any(Step::is_signed);
        let bundle = Bundle::new(self.aggregator.overview().await?.time.saturating_add(lifetime), steps)?;
        Ok(bundle.sign(self.network.deployment, signs.then_some(&who.key).as_slice()))
    }

    /// What a bundle would pay out now if everyone signed it. Unlike the aggregator's dry run, this also checks
    /// what only the native chains know.
    pub async fn rehearse(&self, bundle: &Bundle) -> Result<Vec<Payout>> {
        if let Some(&Step::Receive { sender, asset, amount }) = bundle.steps.first()
            && let (token, Some(funds)) = self.inspect(asset, sender).await?
            && funds.balance < amount
        {
            let (sender, held) = (address::format(sender, self.network.kind(asset)?), token.show(funds.balance));
            return Err(Error::Refused(format!("step 1: {sender} holds only {held}")));
        }
        self.check_recipients(bundle).await?;
        self.aggregator.dry_run(&bundle.clone().sign(self.network.deployment, &[])).await
    }

    /// Checks that the network file's proxy is the one that the aggregator knows, before funds go to it.
    pub async fn check_proxy(&self, asset: Asset) -> Result<()> {
        let (config, overview) = (self.network.chain(asset.chain)?, self.aggregator.overview().await?);
        let kind = config.kind()?;
        if !overview.chains.iter().any(|view| view.chain == asset.chain && view.state.kind == kind) {
            return Err(Error::Input(format!(
                "the aggregator does not know chain {} as the network file has it",
                config.name
            )));
        }
        Ok(())
    }

    /// A bundle's fixed fees. [`Self::fee`] gives its whole price.
    pub async fn fees(&self, bundle: &Bundle) -> Result<Fees> {
        if let Some(&Step::Receive { asset: Asset { chain, .. }, .. }) = bundle.steps.first() {
            let fee = self.chain(chain)?.status(Block::Latest).await?.settings.min_fee;
            return Ok(Fees::Invoked(Asset { chain, token: [0; 20] }, fee));
        }
        let settings = self.aggregator.node.storage("StateSimulation", "Settings", &[], None).await?;
        let (per_slot, per_leaf): (u128, u128) = settings.unwrap_or_default();
        Ok(Fees::Signed { slots: per_slot.saturating_mul(bundle.slots().len() as u128), per_leaf })
    }
}
