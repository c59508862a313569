//! Everything that can happen next. What relayers do follows their `duties` and `deliver` modules.

use crate::{A, Aggregator, B, BATCHES, Batch, Chain, Content, LAST_ROUND, Proxy, Round, RoundState, Rules};

/// The aggregator and both proxies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct World {
    pub aggregator: Aggregator,
    pub proxies: [Proxy; 2],
}

/// One step by anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A relayer locks the invocation.
    Lock,
    /// Alice revokes it.
    Revoke,
    /// A quorum attests it.
    Admit,
    /// The token on B starts to refuse Bob, for good.
    RefusePayout,
    /// A quorum elects the next round's producer.
    Elect,
    /// The producer seals a batch.
    Seal(Content),
    /// A quorum signs the current header of the batch at this index, and it is proved.
    Certify(usize),
    /// The deadline passes, and voters are asked for a skip.
    MissDeadline,
    /// A quorum signs that skip.
    Skip,
    /// A quorum signs a revoke-skip.
    RevokeSkip(Round),
    /// A skip or a revoke-skip reaches a proxy.
    Signal(Chain, Round, RoundState),
    /// A batch reaches a proxy.
    Finalize(Chain, Batch),
    /// A quorum acknowledges one more batch on a chain.
    Acknowledge(Chain),
}

impl World {
    /// What honest voters and the last producer try. Recovery may count on nothing else.
    pub(crate) fn dependable(&self) -> Vec<Action> {
        let aggregator = &self.aggregator;
        let mut actions = vec![Action::Lock, Action::Admit, Action::Elect, Action::MissDeadline, Action::Skip];
        actions.extend((0..BATCHES).map(Action::Certify));
        if aggregator.office == Some(LAST_ROUND) {
            actions.extend(aggregator.unsealed().map(Action::Seal));
        }
        for skipped in aggregator.skips.iter().flatten() {
            let state = if skipped.revoked { RoundState::Reopened } else { RoundState::Skipped };
            actions.extend([A, B].map(|chain| Action::Signal(chain, skipped.round, state)));
            actions.push(Action::RevokeSkip(skipped.round));
        }
        for (chain, other) in [(A, B), (B, A)] {
            actions.push(Action::Acknowledge(chain));
            let index = self.proxies[chain].number();
            let Some(&header) = aggregator.headers.get(index) else { continue };
            let recorded = self.proxies[other].recorded[index];
            // A batch is its producer's to start. Once one chain has it, anyone finishes it.
            let proved =
                header.filter(|x| aggregator.certified[index] && (recorded.is_some() || x.round == LAST_ROUND));
            actions.extend(proved.into_iter().chain(recorded).map(|batch| Action::Finalize(chain, batch)));
        }
        actions
    }

    /// What may also happen, or never: the moves of users, tokens, and producers that lie or die.
    pub(crate) fn undependable(&self, rules: &Rules) -> Vec<Action> {
        let aggregator = &self.aggregator;
        let mut actions = vec![Action::Revoke, Action::RefusePayout];
        actions.extend(aggregator.unsealed().map(Action::Seal));
        for chain in [A, B] {
            // A skip can be finished in private before its quorum shows, and sent after it was revoked.
            let skips = aggregator.skips.iter().flatten().chain(&aggregator.overdue);
            actions.extend(skips.map(|skipped| Action::Signal(chain, skipped.round, RoundState::Skipped)));

            let Some(&Some(header)) = aggregator.headers.get(self.proxies[chain].number()) else { continue };
            for round in (0..=LAST_ROUND).filter(|&round| aggregator.requested[header.index][usize::from(round)]) {
                actions.push(Action::Finalize(chain, Batch { round, ..header }));
                // The circuit lets a producer refund any invocation, so only the certificate stands in the way.
                if !rules.certificates_bind && round != LAST_ROUND && header.content == Content::Transfer {
                    actions.push(Action::Finalize(chain, Batch { round, content: Content::Refund, ..header }));
                }
            }
        }
        actions
    }

    /// The world after an action, unless that is refused or changes nothing. No action can be undone.
    pub(crate) fn after(&self, action: Action, rules: &Rules) -> Option<Self> {
        let mut next = *self;
        let Self { aggregator, proxies } = &mut next;
        match action {
            Action::Lock => proxies[A].locked = rules.lock_before_use,
            Action::Revoke => proxies[A].revoke()?,
            Action::Admit => {
                (proxies[A].locked || !rules.lock_before_use).then_some(())?;
                aggregator.admitted.get_or_insert(if proxies[A].revoked {
                    Content::Revoked
                } else {
                    Content::Transfer
                });
            }
            Action::RefusePayout => proxies[B].refuses = true,
            Action::Elect => aggregator.elect()?,
            Action::Seal(content) => aggregator.seal(content)?,
            Action::Certify(index) => aggregator.certify(index)?,
            Action::MissDeadline => aggregator.miss_deadline()?,
            Action::Skip => aggregator.skip()?,
            Action::RevokeSkip(round) => {
                let skipped = aggregator.skips[usize::from(round)].as_mut().filter(|_| rules.revoke_skip)?;
                let (start, end) = skipped.disputed;
                let mut landed = proxies.iter().flat_map(|proxy| proxy.recorded[start..end].iter().flatten());
                skipped.revoked |= skipped.reached || landed.any(|batch| batch.round == round);
            }
            Action::Signal(chain, round, state) => proxies[chain].signal(round, state),
            Action::Finalize(chain, batch) => proxies[chain].finalize(chain, batch, rules)?,
            Action::Acknowledge(chain) => {
                let index = aggregator.acknowledged[chain];
                let pinned = proxies[chain].contents().get(index).copied().flatten()?;
                (aggregator.contents()[index] == Some(pinned)).then(|| aggregator.acknowledged[chain] += 1)?;
            }
        }
        (next != *self).then_some(next)
    }
}
