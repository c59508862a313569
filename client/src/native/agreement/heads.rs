//! Agreeing on a block. Honest endpoints differ in height, so they are compared at the highest that k have reached.

use super::{
    Agreement, PATIENCE, locked,
    member::Member,
    poll::{Tally, ask, poll, unagreed},
};
use crate::{
    FaultKind, Result,
    native::{Block, Status},
};
use futures::{StreamExt, stream::FuturesUnordered};
use std::{collections::BTreeSet, sync::Arc};

impl Agreement {
    /// The proxy's state at the highest final or latest block on which k endpoints agree. A final one never goes back.
    pub(super) async fn head(&self, at: Block) -> Result<Status> {
        // Each read runs to its end, so a slow endpoint's head counts the next time.
        let read = |member: Arc<Member>| tokio::spawn(async move { (member.read_head(at).await, member) });
        let mut reads: FuturesUnordered<_> = self.members.iter().cloned().map(read).collect();
        let (mut tally, mut answered) = (Tally::new(self.needed), 0);
        while let Some(Ok((head, member))) = reads.next().await {
            answered += usize::from(head.is_ok());
            tally.add(member, head.map(drop));
            if answered >= self.needed {
                match self.compare(at).await {
                    // One that has yet to answer may settle the matter.
                    Err(_) if !reads.is_empty() => {}
                    outcome => return outcome.map(|status| self.accept(at, status)),
                }
            }
        }
        Err(tally.error())
    }

    /// The last final block that was agreed on.
    pub(super) async fn last_final(&self) -> Result<Status> {
        let known = *locked(&self.agreed);
        match known {
            Some(status) => Ok(status),
            None => self.head(Block::Final).await,
        }
    }

    /// Tries each height that k endpoints have reached, from the top: a liar may be one of the k. All are asked about it,
    /// since one that has the block, but not yet as final, can still show who is wrong.
    async fn compare(&self, at: Block) -> Result<Status> {
        let heads: Vec<_> = self.members.iter().filter_map(|member| Some(member.head(at)?.block)).collect();
        let floor = locked(&self.agreed).filter(|_| at == Block::Final).map_or(0, |status| status.block);
        let reached = |&height: &u64| height >= floor && heads.iter().filter(|&&x| x >= height).count() >= self.needed;
        let mut heights: BTreeSet<_> = heads.iter().copied().filter(reached).collect();

        // Blocks that are not final can differ honestly.
        let clash = move |one: &Status, other: &Status| at == Block::Final && certain(one) != certain(other);
        let mut failure = unagreed(self.needed, FaultKind::Stale, format!("too few have block {floor} final"));
        while let Some(height) = heights.pop_last() {
            let answers = ask(&self.members, |member| async move {
                match member.head(at).filter(|head| head.block == height) {
                    Some(head) => Ok(head),
                    None => member.proxy.status(Block::Number(height)).await,
                }
            });
            let polled = poll(answers, self.needed, clash);
            let outcome =
                if heights.is_empty() { Ok(polled.await) } else { tokio::time::timeout(PATIENCE, polled).await };
            match outcome {
                Ok(Ok(status)) => return Ok(status),
                Ok(Err(tally)) => {
                    tally.blame(clash);
                    failure = tally.error();
                }
                Err(_) => {}
            }
        }
        Err(failure)
    }

    fn accept(&self, at: Block, mut status: Status) -> Status {
        if at == Block::Final {
            let mut agreed = locked(&self.agreed);
            // Another caller may have gone further meanwhile.
            status = agreed.filter(|other| other.block > status.block).unwrap_or(status);
            *agreed = Some(status);
        }
        self.members.iter().for_each(|member| member.measure(at, &status));
        status
    }
}

/// A status without what a node that has pruned the block's state may be unable to work out.
fn certain(status: &Status) -> Status {
    let (last_recorded, oldest_lock, key_serial, keys_usable_at, keys_lapse_at) = Default::default();
    Status { last_recorded, oldest_lock, key_serial, keys_usable_at, keys_lapse_at, ..*status }
}
