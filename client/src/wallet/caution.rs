//! What a user must know of the proxies and the recipients before funds go to them.

use super::time;
use crate::{
    Client, Error, Result,
    native::{Block, Status, Token},
};
use lockstep_primitives::{
    bundle::{Bundle, Step},
    leaf::{Address, Chain},
    safeguards::ChainSafeguards,
};
use std::collections::BTreeSet;

/// How funds get from a proxy of version 1 to a later one.
pub const MOVING_FUNDS: &str = "once the network has added a new proxy under another chain index, move funds to it \
    with `lockstep withdraw` and `lockstep deposit`";

impl Client {
    /// Refuses a chain that takes only forced exits. An invocation there would cost its fees, and at best come back.
    pub async fn check_open(&self, chain: Chain) -> Result<()> {
        let (status, safeguards) =
            tokio::try_join!(self.chain(chain)?.status(Block::Latest), self.aggregator.safeguards())?;
        let standing = safeguards.as_ref().and_then(|safeguards| safeguards.chain(chain));
        let name = &self.network.chain(chain)?.name;
        closure(&status, standing).map_or(Ok(()), |why| Err(Error::Refused(format!("chain {name} {why}"))))
    }

    /// Warnings about each proxy that a bundle pays into or leaves a balance with, and about its recipients.
    pub async fn cautions(&self, bundle: &Bundle) -> Result<Vec<String>> {
        let keeper = |step: &Step| match step {
            Step::Receive { asset, .. } => Some(asset.chain),
            Step::Put { to, .. } => Some(to.asset.chain),
            _ => None,
        };
        let mut all = Vec::new();
        for chain in bundle.steps.iter().filter_map(keeper).collect::<BTreeSet<_>>() {
            let name = &self.network.chain(chain)?.name;
            let found = match self.chain(chain)?.status(Block::Latest).await {
                Ok(status) => cautions(&status),
                // A bundle that only moves balances needs no native chain.
                Err(error) => vec![format!("cannot be checked for waiting keys: {error}")],
            };
            all.extend(found.into_iter().map(|caution| format!("the proxy on chain {name} {caution}")));
        }
        for step in bundle.steps.iter() {
            if let &Step::Pay { to, asset, .. } = step {
                all.extend(self.lacks_account(to, asset.chain).await?);
            }
        }
        Ok(all)
    }

    /// A Substrate chain opens an account only for enough of its coin, or of an asset that it deems sufficient.
    async fn lacks_account(&self, to: Address, chain: Chain) -> Result<Option<String>> {
        let config = self.network.chain(chain)?;
        let empty = config.genesis.is_some()
            && self.chain(chain)?.funds(Token::default(), to, Block::Latest).await.is_ok_and(|coin| coin.balance == 0);
        Ok(empty.then(|| {
            format!(
                "the recipient holds none of chain {}'s coin, so it may have no account there. If this payment cannot \
                 open one, it is kept as a claim until the recipient has some",
                config.name
            )
        }))
    }
}

/// Why a chain takes no invocation. The proxy is asked too, so that the aggregator cannot hide a notice.
fn closure(status: &Status, standing: Option<&ChainSafeguards>) -> Option<&'static str> {
    let overdue = status.oldest_lock.is_some_and(|time| status.now.saturating_sub(time) > status.settings.freeze_delay);
    if status.frozen {
        Some("is frozen: `lockstep exit` takes your funds out")
    } else if standing.is_some_and(|standing| standing.retired_after.is_some()) {
        Some("is retired: leave it with `lockstep force-exit`, `freeze` and `exit`")
    } else if overdue || status.noticed_at.is_some() || standing.is_some_and(|standing| standing.under_notice) {
        Some("is under notice of a freeze: until its queue has caught up, only `lockstep force-exit` works there")
    } else {
        None
    }
}

fn cautions(status: &Status) -> Vec<String> {
    let keys = status.keys_usable_at.filter(|_| status.keys_waiting()).map(|usable| {
        let when = if usable > status.now { format!("from {}", time::format(usable)) } else { "at any time".into() };
        format!(
            "has new keys waiting, which can take over {when}. Funds that go in now may have no time to leave first, \
             so go on only if you trust those keys"
        )
    });
    let old = (status.version == 1).then(|| {
        format!("is of version 1: it freezes without notice, and its announced keys never lapse; {MOVING_FUNDS}")
    });
    keys.into_iter().chain(old).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::native::Settings;

    fn sound() -> Status {
        let settings = Settings { freeze_delay: 100, ..Settings::default() };
        Status { version: 2, now: 1000, oldest_lock: Some(900), settings, ..Status::default() }
    }

    #[test]
    fn keys_are_warned_of_from_their_announcement_until_they_lapse() {
        let waiting = Status { keys_usable_at: Some(1060), keys_lapse_at: Some(2000), ..sound() };
        assert!(cautions(&sound()).is_empty());
        assert!(cautions(&waiting)[0].contains("from 1970-01-01 00:17:40"));
        assert!(cautions(&Status { now: 1999, ..waiting })[0].contains("at any time"));
        assert!(cautions(&Status { now: 2000, ..waiting }).is_empty());
    }

    #[test]
    fn version_1_is_warned_of_and_its_keys_wait_for_good() {
        let old = Status { version: 1, ..sound() };
        assert!(matches!(&cautions(&old)[..], [only] if only.contains("version 1") && only.contains("withdraw")));
        assert_eq!(cautions(&Status { keys_usable_at: Some(1), now: u64::MAX, ..old }).len(), 2);
    }

    #[test]
    fn a_chain_is_closed_if_either_its_proxy_or_the_aggregator_says_so() {
        let (chain, outlook, under_notice, retired_after, revoked_until, voters) = Default::default();
        let open = ChainSafeguards { chain, outlook, under_notice, retired_after, revoked_until, voters };
        assert_eq!((closure(&sound(), None), closure(&sound(), Some(&open))), (None, None));
        let cases = [
            (Status { noticed_at: Some(990), ..sound() }, open.clone(), "under notice"),
            (Status { now: 1001, ..sound() }, open.clone(), "under notice"),
            (sound(), ChainSafeguards { under_notice: true, ..open.clone() }, "under notice"),
            (sound(), ChainSafeguards { retired_after: Some(0), ..open.clone() }, "retired"),
            (Status { frozen: true, ..sound() }, open, "frozen"),
        ];
        for (status, standing, why) in cases {
            assert!(closure(&status, Some(&standing)).is_some_and(|told| told.contains(why)), "{why}");
        }
    }
}
