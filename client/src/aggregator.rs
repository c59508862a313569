//! Reading the aggregator. Its runtime API is called at a final block.

use crate::{Call, Error, Result, node::Node};
use codec::{Decode, DecodeAll, Encode};
use lockstep_primitives::{
    Word,
    api::{AccountBytes, BlockNumber, BundleId, BundleStatus, OfferView, Overview, PAGE},
    batch::{Batch, BatchNumber},
    bundle::{Bundle, MAX_STEPS, MAX_SUBMITTED, SignedBundle},
    effect::Payout,
    fees::Quote,
    keys::{KeyId, KeySet},
    leaf::{Asset, Chain, Leaf, LeafIndex},
    machine::Failure,
    safeguards::Safeguards,
    traffic::Traffic,
    tree::{Branch, BranchId, EMPTY_SUBTREE, SUBTREE_LEVELS},
};
use sp_crypto_hashing::{blake2_128, twox_64};
use subxt::utils::H256;
use subxt_signer::sr25519::Keypair;

/// The aggregator of one deployment.
pub struct Aggregator {
    /// The connection, for calls that have no method here.
    pub node: Node,
    deployment: Word,
}

impl Aggregator {
    /// Connects on first use, to the first of these URLs that answers.
    pub fn new(urls: Vec<String>, deployment: Word) -> Self {
        Self { node: Node::new(urls, None), deployment }
    }

    /// The state of the protocol.
    pub async fn overview(&self) -> Result<Overview> {
        for _ in 1..self.node.count() {
            match self.overview_at(self.node.finalized().await?).await {
                Err(Error::Input(_)) => {}
                other => return other,
            }
        }
        self.overview_at(self.node.finalized().await?).await
    }

    /// The state of the protocol at a block.
    pub async fn overview_at(&self, block: H256) -> Result<Overview> {
        let overview: Overview = self.node.read("LockstepApi_overview", (), Some(block)).await?;
        if overview.deployment != self.deployment {
            self.node.disown().await;
            return Err(Error::Input(format!(
                "the aggregator is of deployment {}, not {}",
                overview.deployment, self.deployment
            )));
        }
        Ok(overview)
    }

    /// Notices, retired chains and the trial of new keys. None while the runtime is of version 1.
    pub async fn safeguards(&self) -> Result<Option<Safeguards>> {
        self.safeguards_at(self.node.finalized().await?).await
    }

    /// The same at a block.
    pub async fn safeguards_at(&self, block: H256) -> Result<Option<Safeguards>> {
        self.read_since_2("safeguards", (), block).await
    }

    /// Which batches go to which chain, and what that costs. None while the runtime is of version 1.
    pub async fn traffic(&self) -> Result<Option<Traffic>> {
        self.traffic_at(self.node.finalized().await?).await
    }

    /// The same at a block.
    pub async fn traffic_at(&self, block: H256) -> Result<Option<Traffic>> {
        self.read_since_2("traffic", (), block).await
    }

    /// A bundle's price now. None while the runtime is of version 1.
    pub async fn quote(&self, bundle: &Bundle) -> Result<Option<Quote>> {
        let quote: Option<Result<_, Failure>> =
            self.read_since_2("quote", bundle, self.node.finalized().await?).await?;
        Ok(quote.transpose()?)
    }

    /// How many of an account's transactions a block has behind it.
    pub async fn nonce_at(&self, account: AccountBytes, block: H256) -> Result<u32> {
        self.node.read("AccountNonceApi_account_nonce", account, Some(block)).await
    }

    /// What an account has of the aggregator's token at the best block, apart from bonds and deposits.
    pub async fn free_balance(&self, account: AccountBytes) -> Result<u128> {
        let key = [&blake2_128(&account)[..], &account].concat();
        let info: Option<([u32; 4], u128)> = self.node.storage("System", "Account", &key, None).await?;
        Ok(info.map_or(0, |(_counters, free)| free))
    }

    /// The accounts of the registered provers, at the best block.
    pub async fn provers(&self) -> Result<Vec<AccountBytes>> {
        let provers: Option<Vec<(AccountBytes, u8, BlockNumber)>> =
            self.node.storage("ProofScheduler", "Provers", &[], None).await?;
        Ok(provers.into_iter().flatten().map(|(account, _lapses, _rests_until)| account).collect())
    }

    /// The root of a chain's subtree, which a partial proxy pins once it has caught up.
    pub async fn subtree_root(&self, chain: Chain) -> Result<Word> {
        let id = BranchId { level: SUBTREE_LEVELS as u8, position: u32::from(chain) / 4 }.encode();
        let (key, at) = ([&twox_64(&id)[..], &id].concat(), self.node.finalized().await?);
        let branch: Option<Branch> = self.node.storage("StateSimulation", "Branches", &key, Some(at)).await?;
        Ok(branch.map_or(EMPTY_SUBTREE, |children| children[usize::from(chain) % 4]))
    }

    /// The leaf at an index, if it is in use.
    pub async fn leaf(&self, index: LeafIndex) -> Result<Option<Leaf>> {
        self.read("leaf", index).await
    }

    /// All of an owner's leaves, by index.
    pub async fn leaves_of(&self, owner: Word) -> Result<Vec<(LeafIndex, Leaf)>> {
        self.read_pages("leaves_of", owner, |&(index, _)| index).await
    }

    /// All the offers that sell an asset, by index.
    pub async fn offers(&self, asset: Asset) -> Result<Vec<OfferView>> {
        self.read_pages("offers", asset, |offer: &OfferView| offer.index).await
    }

    /// What a bundle would pay out now. Signatures are checked if there are any.
    pub async fn dry_run(&self, bundle: &SignedBundle) -> Result<Vec<Payout>> {
        Ok(self.read::<Result<_, Failure>>("dry_run", bundle).await??)
    }

    /// Where a bundle is, once the aggregator has it.
    pub async fn status(&self, id: BundleId) -> Result<Option<BundleStatus>> {
        self.read("status", id).await
    }

    /// A proved batch, while the aggregator holds it.
    pub async fn delivery(&self, number: BatchNumber) -> Result<Option<Batch>> {
        self.read("delivery", number).await
    }

    /// A key set that is in use or announced.
    pub async fn key_set(&self, id: KeyId) -> Result<Option<KeySet>> {
        self.read("key_set", id).await
    }

    /// Submits a signed bundle at `sponsor`'s expense, and waits until it is applied in a final block.
    pub async fn submit(&self, bundle: &SignedBundle, sponsor: &Keypair) -> Result<BundleId> {
        self.node.execute(&Call::new("StateSimulation", "submit", bundle), sponsor).await?;
        Ok(BundleId::Signed(bundle.bundle.digest(self.deployment)))
    }

    /// Likewise for at most so much. What it pays beyond its least price gets its batch sealed sooner.
    pub async fn submit_paying(&self, bundle: &SignedBundle, most: u128, sponsor: &Keypair) -> Result<BundleId> {
        self.node.execute(&Call::new("StateSimulation", "submit_paying", (bundle, most)), sponsor).await?;
        Ok(BundleId::Signed(bundle.bundle.digest(self.deployment)))
    }

    /// Submits up to 128 signed bundles in one transaction, each for its least price if that is at most `most`, and
    /// waits until that is final. For each it gives the id, or why it was left out. It needs a runtime of version 2.
    pub async fn submit_many(
        &self,
        bundles: &[SignedBundle],
        most: u128,
        sponsor: &Keypair,
    ) -> Result<Vec<Result<BundleId, Failure>>> {
        if bundles.len() > MAX_SUBMITTED as usize {
            return Err(Error::Input(format!("one transaction takes {MAX_SUBMITTED} bundles, not {}", bundles.len())));
        }
        let mut opened = 0;
        for chain in self.overview().await?.chains.iter().map(|view| view.chain) {
            let key = [&twox_64(&[chain])[..], &[chain]].concat();
            opened = opened.max(self.node.storage("StateSimulation", "Opened", &key, None).await?.unwrap_or(0u32));
        }
        // Room for the leaves that these open, and for some that others open first.
        let span = opened.saturating_add(MAX_SUBMITTED * MAX_STEPS);
        let call = Call::new("StateSimulation", "submit_many", (bundles, most, span));
        let (executed, _) = self.node.execute(&call, sponsor).await?;
        let mut outcomes: Vec<_> =
            bundles.iter().map(|x| Ok(BundleId::Signed(x.bundle.digest(self.deployment)))).collect();
        for event in
            executed.iter().flatten().filter(|x| (x.pallet_name(), x.event_name()) == ("StateSimulation", "LeftOut"))
        {
            let unread = || Error::Unexpected("the aggregator left out a bundle, and did not say which".into());
            let (place, failure) = <(u32, Failure)>::decode_all(&mut event.field_bytes()).map_err(|_| unread())?;
            *outcomes.get_mut(place as usize).ok_or_else(unread)? = Err(failure);
        }
        Ok(outcomes)
    }

    async fn read_since_2<T: Decode>(&self, function: &str, arguments: impl Encode, block: H256) -> Result<Option<T>> {
        let version = self.node.request("state_getRuntimeVersion", &[serde_json::json!(block)]).await?;
        match version["specVersion"].as_u64() {
            Some(1) => Ok(None),
            _ => self.node.read(&format!("LockstepApi_{function}"), arguments, Some(block)).await.map(Some),
        }
    }

    async fn read<T: Decode>(&self, function: &str, arguments: impl Encode) -> Result<T> {
        self.node.read(&format!("LockstepApi_{function}"), arguments, Some(self.node.finalized().await?)).await
    }

    async fn read_pages<T: Decode>(
        &self,
        function: &str,
        key: impl Encode,
        index: fn(&T) -> LeafIndex,
    ) -> Result<Vec<T>> {
        let (function, block, mut all) = (format!("LockstepApi_{function}"), self.node.finalized().await?, Vec::new());
        loop {
            let page: Vec<T> = self.node.read(&function, (&key, all.last().map(index)), Some(block)).await?;
            let last = page.len() < PAGE;
            all.extend(page);
            if last {
                all.sort_by_key(index);
                return Ok(all);
            }
        }
    }
}
