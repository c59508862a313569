//! Which signal a proxy should get next. A partial one pays only for those that matter to it (R11).

use lockstep_client::{
    NativeChain, Result,
    native::{Block, RoundState, Status},
};
use lockstep_primitives::{
    api::{Overview, Signal},
    batch::{BatchNumber, Round},
    message::Message,
};

/// The signals that one proxy is known to have in a final block.
#[derive(Default)]
pub struct Signals(Vec<Message>);

impl Signals {
    /// The signal to send to a proxy that has yet to settle the `lacking` batches.
    pub async fn next<'a>(
        &mut self,
        proxy: &dyn NativeChain,
        overview: &'a Overview,
        status: &Status,
        lacking: &[BatchNumber],
    ) -> Result<Option<&'a Signal>> {
        self.0.retain(|message| overview.signals.iter().any(|signal| signal.message == *message));
        // Newest first: once a revoke-skip has landed, its skip need not.
        for signal in overview.signals.iter().rev() {
            let message = signal.message;
            if (signal.voter_root, signal.key_id) != (status.voter_root, status.key_id) || self.0.contains(&message) {
                continue;
            }
            let wanted = match message {
                Message::Skip(round) | Message::RevokeSkip(round) => {
                    let at_stake = is_at_stake(overview, status, lacking, round);
                    // Once a final block has no use for it, even with the round at stake, it is never looked at again.
                    let latest = proxy.round(round, Block::Latest).await?;
                    if !wants(message, latest, true) && !wants(message, proxy.round(round, Block::Final).await?, true) {
                        self.0.push(message);
                    }
                    wants(message, latest, at_stake)
                }
                Message::Keys { serial, key_id } => {
                    overview.announced == Some((serial, key_id)) && status.key_serial < serial
                }
                Message::Batch(_) => false,
            };
            if wanted {
                return Ok(Some(signal));
            }
        }
        Ok(None)
    }
}

/// Whether a proxy may yet be brought a batch that a skipped round left undelivered.
fn is_at_stake(overview: &Overview, status: &Status, lacking: &[BatchNumber], round: Round) -> bool {
    let mut skips = overview.skipped.iter().filter(|skipped| skipped.round == round);
    !status.partial || skips.any(|skipped| lacking.iter().any(|x| (skipped.first..=skipped.last).contains(x)))
}

/// Whether a skip or a revoke-skip is worth sending to a proxy that has its round in this state.
fn wants(message: Message, state: RoundState, at_stake: bool) -> bool {
    match state {
        RoundState::Open => at_stake,
        RoundState::Skipped => matches!(message, Message::RevokeSkip(_)),
        RoundState::Reopened => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{FakeProxy, skipped, view_of};
    use lockstep_primitives::groth16::{PROOF_BYTES, Proof};

    #[tokio::test]
    async fn a_signal_is_sent_under_the_pinned_voters_until_a_final_block_has_it() {
        use RoundState::{Open, Skipped};
        let (mut overview, (voter_root, key_id)) = (view_of(&[]).overview, Default::default());
        let certificate = Proof([0; PROOF_BYTES]);
        overview.signals = vec![Signal { message: Message::Skip(4), voter_root, key_id, certificate }];
        let (mut signals, mut proxy, status) = (Signals::default(), FakeProxy::with(&[], &[]), Status::default());
        for other in [Status { voter_root: 1.into(), ..status }, Status { partial: true, ..status }] {
            assert_eq!(signals.next(&proxy, &overview, &other, &[]).await.unwrap(), None);
        }
        // It lands, is reorganised away, and lands for good.
        for (rounds, due) in [([Open, Skipped], false), ([Open; 2], true), ([Skipped; 2], false), ([Open; 2], false)] {
            proxy.rounds = rounds;
            assert_eq!(signals.next(&proxy, &overview, &status, &[]).await.unwrap().is_some(), due, "{rounds:?}");
        }
    }

    #[tokio::test]
    async fn keys_go_even_to_an_idle_chain_but_only_once_and_while_they_are_announced() {
        let (mut overview, (voter_root, key_id)) = (view_of(&[]).overview, Default::default());
        let (message, certificate) = (Message::Keys { serial: 2, key_id: [9; 32] }, Proof([0; PROOF_BYTES]));
        overview.signals = vec![Signal { message, voter_root, key_id, certificate }];
        for (announced, key_serial, due) in [(2, 1, true), (2, 2, false), (3, 1, false)] {
            overview.announced = Some((announced, [9; 32]));
            let status = Status { partial: true, key_serial, ..Status::default() };
            let next = Signals::default().next(&FakeProxy::with(&[], &[]), &overview, &status, &[]).await;
            assert_eq!(next.unwrap().is_some(), due);
        }
    }

    #[test]
    fn a_round_is_at_stake_on_a_partial_proxy_only_while_it_lacks_one_of_its_batches() {
        let overview = Overview { skipped: vec![skipped(4, 5..=6)], ..view_of(&[]).overview };
        let at_stake = |partial, lacking: &[BatchNumber], round| {
            is_at_stake(&overview, &Status { partial, ..Status::default() }, lacking, round)
        };
        assert!(at_stake(true, &[3, 6], 4) && at_stake(false, &[], 4));
        assert!(!at_stake(true, &[4, 7], 4) && !at_stake(true, &[6], 3));
    }

    #[test]
    fn a_skipped_round_is_always_reopened_and_an_open_one_is_signalled_only_if_at_stake() {
        let states = [RoundState::Open, RoundState::Skipped, RoundState::Reopened];
        for at_stake in [false, true] {
            assert_eq!(states.map(|state| wants(Message::Skip(4), state, at_stake)), [at_stake, false, false]);
            assert_eq!(states.map(|state| wants(Message::RevokeSkip(4), state, at_stake)), [at_stake, true, false]);
        }
    }
}
