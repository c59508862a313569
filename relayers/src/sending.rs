//! Sending to a proxy without paying twice. What a proxy lacks is still missing while our transaction for it waits.
//!
//! On an EVM chain the next send takes a waiting transaction's nonce, so only one of them can be mined. An extrinsic
//! would queue behind it, so it is followed until its fate is known.

use crate::Relayer;
use lockstep_client::{
    Error, Identity, NativeChain, Result,
    native::{Action, Fate, Pending, Sent},
};
use lockstep_primitives::leaf::{Address, Chain};
use std::time::Duration;
use tokio::sync::watch::Sender as Shared;

/// How long an extrinsic is waited for. Its send ends only with finality, and the next task must not wait for that.
const FOLLOW: Duration = Duration::from_secs(50);

/// Our transactions of one kind to one chain.
pub struct Sending<Task> {
    pub chain: Chain,
    pub call: &'static str,
    /// The last task that was sent, and the extrinsics for it whose fate is unknown.
    task: Option<Task>,
    attempts: Shared<Vec<Pending>>,
}

impl<Task: PartialEq> Sending<Task> {
    pub fn new(chain: Chain, call: &'static str) -> Self {
        Self { chain, call, task: None, attempts: Shared::default() }
    }

    /// Fails while sending for this task could pay for it twice.
    pub async fn ensure_clear(&mut self, relayer: &Relayer, task: &Task) -> Result<()> {
        let own = relayer.config.identity.address(relayer.config.network.chain(self.chain)?.kind()?);
        self.follow(relayer.plain(self.chain)?.as_ref(), own, task).await
    }

    pub async fn send(&mut self, relayer: &Relayer, task: Task, action: Action) -> Result<Sent> {
        let (proxy, identity) = (relayer.plain(self.chain)?, &relayer.config.identity);
        let sent = self.attempt(proxy.as_ref(), identity, task, action, FOLLOW).await?;
        relayer.mined(self.chain, self.call, sent);
        Ok(sent)
    }

    async fn follow(&mut self, proxy: &dyn NativeChain, own: Address, task: &Task) -> Result<()> {
        let attempts = self.attempts.borrow().clone();
        let Some(last) = attempts.last().filter(|_| self.task.as_ref() == Some(task)) else { return Ok(()) };
        let (fate, transaction) = (proxy.fate(own, &attempts).await?, last.transaction);
        if fate != Fate::Waiting {
            self.attempts.send_replace(Vec::new());
        }
        match fate {
            Fate::Gone | Fate::Failed => Ok(()),
            Fate::Waiting => Err(Error::Unsettled { transaction }),
            Fate::Mined(_) => {
                Err(Error::Unexpected(format!("our {} is mined, and the proxy did not show it", self.call)))
            }
        }
    }

    async fn attempt(
        &mut self,
        proxy: &dyn NativeChain,
        sender: &Identity,
        task: Task,
        action: Action,
        follow: Duration,
    ) -> Result<Sent> {
        // Noted before the send, which a time limit may cut short.
        (self.task, self.attempts) = (Some(task), Shared::default());
        let (attempts, mut noted) = (&self.attempts, self.attempts.subscribe());
        let note = |attempt: Pending| attempts.send_modify(|all| all.extend(attempt.until.map(|_| attempt)));
        let followed = async {
            _ = noted.wait_for(|all| !all.is_empty()).await.map(drop);
            tokio::time::sleep(follow).await;
            attempts.borrow().last().map(|last| last.transaction).unwrap_or_default()
        };
        let sent = tokio::select! {
            sent = proxy.send_noting(action, sender, &note) => sent,
            transaction = followed => Err(Error::Unsettled { transaction }),
        };
        if let Ok(_) | Err(Error::Refused(_)) = sent {
            attempts.send_replace(Vec::new());
        }
        sent
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, FakeProxy, identity};

    const MINED: Fate = Fate::Mined(Sent { transaction: [1; 32], index: None, gas: 0 });

    /// Whether each of these tasks may be sent in turn, after a send for task 1 whose fate was unknown.
    async fn clear(until: Option<u64>, steps: &[(u64, Fate)]) -> Vec<bool> {
        let (mut sending, mut proxy) = (Sending::new(A, "lock"), FakeProxy::with(&[], &[]));
        proxy.until = until;
        let sent = sending.attempt(&proxy, &identity(), 1, Action::Lock(5), Duration::ZERO).await;
        assert!(matches!(sent, Err(Error::Unsettled { transaction }) if transaction == [1; 32]));
        let mut clear = Vec::new();
        for &(task, fate) in steps {
            proxy.fate = fate;
            clear.push(sending.follow(&proxy, Address::default(), &task).await.is_ok());
        }
        clear
    }

    #[tokio::test]
    async fn an_extrinsic_that_may_yet_land_holds_back_its_own_task_and_no_other() {
        let steps = [(1, Fate::Waiting), (2, Fate::Waiting), (1, Fate::Waiting), (1, Fate::Gone)];
        assert_eq!(clear(Some(64), &steps).await, [false, true, false, true]);
    }

    #[tokio::test]
    async fn an_evm_transaction_that_waits_is_replaced() {
        assert_eq!(clear(None, &[(1, Fate::Waiting)]).await, [true]);
    }

    #[tokio::test]
    async fn once_it_is_mined_the_proxy_is_read_again_before_anything_is_sent() {
        assert_eq!(clear(Some(64), &[(1, MINED), (1, MINED)]).await, [false, true]);
    }
}
