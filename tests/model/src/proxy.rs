//! A proxy, after `Proxy.sol` and `Queue.sol`.

use crate::{A, B, BATCHES, Batch, Chain, Content, ROUNDS, Round, Rules};

/// What a proxy has heard of a round. It only ever rises, so a revoke-skip beats a skip in either order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum RoundState {
    #[default]
    Open,
    Skipped,
    Reopened,
}

/// One chain's proxy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Proxy {
    /// The batches that it took, as its calldata records them.
    pub recorded: [Option<Batch>; BATCHES],
    /// The signals that it took.
    pub rounds: [RoundState; ROUNDS],
    /// On A: the lock cursor is past the invocation.
    pub locked: bool,
    /// On A: Alice took her funds back.
    pub revoked: bool,
    /// On B: the token refuses to pay Bob.
    pub refuses: bool,
    /// On B: Bob's payout became a claim.
    pub deferred: bool,
}

impl Proxy {
    /// How many batches it has.
    pub fn number(&self) -> usize {
        self.recorded.iter().flatten().count()
    }

    /// The contents so far, which stand for its root.
    pub fn contents(&self) -> [Option<Content>; BATCHES] {
        self.recorded.map(|batch| Some(batch?.content))
    }

    /// Whether it took a batch of this content.
    pub fn has(&self, content: Content) -> bool {
        self.contents().contains(&Some(content))
    }

    pub(crate) fn revoke(&mut self) -> Option<()> {
        let consumed = [Content::Transfer, Content::Refund, Content::Revoked].into_iter().any(|x| self.has(x));
        (!self.locked && !consumed).then(|| self.revoked = true)
    }

    pub(crate) fn signal(&mut self, round: Round, state: RoundState) {
        let known = &mut self.rounds[usize::from(round)];
        *known = state.max(*known);
    }

    pub(crate) fn finalize(&mut self, chain: Chain, batch: Batch, rules: &Rules) -> Option<()> {
        let root = self.recorded.iter().flatten().last().map(|last| last.content);
        let follows = batch.index == self.number() && batch.parent == root;
        (follows && self.rounds[usize::from(batch.round)] != RoundState::Skipped).then_some(())?;
        if chain == A && batch.content != Content::Signed {
            (self.locked || !rules.lock_before_use).then_some(())?;
            (self.revoked == (batch.content == Content::Revoked)).then_some(())?;
        }
        if chain == B && batch.content == Content::Transfer && self.refuses {
            rules.payouts_defer.then(|| self.deferred = true)?;
        }
        self.recorded[batch.index] = Some(batch);
        Some(())
    }
}
