//! What became of a transaction. This is decided by the sender's nonce and by blocks, never by an error's words.

use super::{Endpoint, EvmChain};
use crate::{
    Error, Fault, FaultKind, Result,
    native::{Block, Fate, Pending, Sent},
};
use alloy::{
    eips::BlockId,
    primitives::{Address, B256, U64},
    rpc::types::TransactionReceipt,
};
use std::collections::BTreeMap;

/// The attempts at one nonce. At most one can be mined.
pub(super) struct Attempts {
    pub from: Address,
    pub nonce: u64,
    pub hashes: Vec<B256>,
    /// The block in which another transaction was last seen to have the nonce.
    pub taken_in: Option<u64>,
}

/// What an endpoint shows of them.
pub(super) enum Seen {
    Mined(Box<TransactionReceipt>),
    /// At the block `head`, the nonce is not used. `due` if it is the sender's next.
    Open {
        head: u64,
        due: bool,
    },
    /// Another transaction has the nonce.
    Taken {
        block: u64,
        is_final: bool,
    },
}

impl Attempts {
    pub async fn look(&self, endpoint: Endpoint) -> Result<Seen, Fault> {
        let head = endpoint.header(Block::Latest).await?.number;
        let next = endpoint.nonce(self.from, head.into()).await?;
        if next <= self.nonce {
            return Ok(Seen::Open { head, due: next == self.nonce });
        }
        for &hash in self.hashes.iter().rev() {
            // The blocks will tell, if the index does not.
            if let Ok(Some(receipt)) = endpoint.receipt(hash).await {
                return Ok(Seen::Mined(receipt.into()));
            }
        }
        // Read first, so that the block that is read after it is the final one of its height.
        let last_final = endpoint.header(Block::Final).await.ok().map(|header| header.number);
        let (block, hash) = self.user_of_nonce(&endpoint, head).await?;
        if !self.hashes.contains(&hash) {
            // The same key may have sent on another chain.
            endpoint.check_chain().await?;
            return Ok(Seen::Taken { block, is_final: last_final >= Some(block) });
        }
        let receipt = endpoint.receipts_in(block).await?.into_iter().find(|receipt| receipt.transaction_hash == hash);
        let receipt = receipt.ok_or_else(|| Fault::new(FaultKind::Missing, format!("it has no receipt for {hash}")))?;
        Ok(Seen::Mined(receipt.into()))
    }

    /// The block and the hash of the transaction that used the nonce, at or before `head`.
    async fn user_of_nonce(&self, endpoint: &Endpoint, head: u64) -> Result<(u64, B256), Fault> {
        let user_in = async |block| {
            let all = endpoint.transactions_in(block).await?;
            let user = all.iter().find(|x| x.from == self.from && x.nonce == Some(U64::from(self.nonce)));
            Ok::<_, Fault>(user.map(|user| (block, user.hash)))
        };
        // By the time that a block is final, a node may have dropped the states that lead to it.
        if let Some(block) = self.taken_in.filter(|&block| block <= head)
            && let Some(found) = user_in(block).await?
        {
            return Ok(found);
        }
        let used_by =
            async |block: u64| endpoint.nonce(self.from, BlockId::number(block)).await.map(|x| x > self.nonce);
        // Back in strides that double, since recent states are the ones that a node keeps, and then by halves.
        let (mut first, mut last, mut stride) = (0, head, 1u64);
        while first < last {
            let probe = last.saturating_sub(stride).max(first + (last - first) / 2);
            if used_by(probe).await? {
                last = probe
            } else {
                first = probe + 1
            }
            stride = stride.saturating_mul(2);
        }
        let lacking = || Fault::new(FaultKind::Missing, format!("it does not show what used nonce {}", self.nonce));
        user_in(last).await?.ok_or_else(lacking)
    }
}

impl EvmChain {
    /// What became of the attempts that [`Self::send_noting`] noted. `sent` reads the receipt of one that succeeded.
    pub async fn fate(
        &self,
        from: Address,
        attempts: &[Pending],
        sent: impl Fn(&TransactionReceipt) -> Sent,
    ) -> Result<Fate> {
        let mut by_nonce = BTreeMap::<u64, Vec<B256>>::new();
        attempts.iter().for_each(|attempt| by_nonce.entry(attempt.nonce).or_default().push(attempt.transaction.into()));
        let (mut fate, mut unknown) = (Fate::Gone, None);
        for (nonce, hashes) in by_nonce {
            let attempts = Attempts { from, nonce, hashes, taken_in: None };
            match self.look_everywhere(&attempts).await {
                Some(Seen::Mined(receipt)) if receipt.status() => return Ok(Fate::Mined(sent(&receipt))),
                Some(Seen::Mined(_)) if fate == Fate::Gone => fate = Fate::Failed,
                Some(Seen::Mined(_) | Seen::Taken { is_final: true, .. }) => {}
                Some(Seen::Open { .. } | Seen::Taken { .. }) => fate = Fate::Waiting,
                None => unknown = attempts.hashes.last().copied(),
            }
        }
        unknown.map_or(Ok(fate), |hash| Err(Error::Unsettled { transaction: hash.0 }))
    }

    /// What the endpoints show together. The nonce counts as taken only if none that answers says otherwise.
    pub(super) async fn look_everywhere(&self, attempts: &Attempts) -> Option<Seen> {
        self.each(|endpoint| attempts.look(endpoint)).await.into_iter().flatten().min_by_key(|seen| match seen {
            Seen::Mined(_) => 0,
            Seen::Open { .. } => 1,
            Seen::Taken { is_final: true, .. } => 2,
            Seen::Taken { .. } => 3,
        })
    }
}
