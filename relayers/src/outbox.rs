//! Our transactions that are not final yet. The final state goes on asking for them meanwhile, and each must be
//! sent once.

use crate::duties::Duty;
use lockstep_primitives::api::BlockNumber;

/// After how many blocks a ticket, which has no nonce to follow, is sent again if it has not been counted.
const TICKET_RETRY: BlockNumber = 10;

struct Pending {
    duty: Duty,
    /// None for a ticket.
    nonce: Option<u64>,
    /// The final block when it was sent.
    sent: BlockNumber,
}

#[derive(Default)]
pub struct Outbox(Vec<Pending>);

impl Outbox {
    /// Forgets what is final. However far finality lags, the rest is on its way for as long as the node counts it.
    pub fn settle(&mut self, block: BlockNumber, final_nonce: u64) {
        self.0.retain(|pending| match pending.nonce {
            Some(nonce) => nonce >= final_nonce,
            None => block <= pending.sent.saturating_add(TICKET_RETRY),
        });
    }

    /// Forgets what the node no longer has, as after its restart or once it expires: it would have counted it in the next nonce.
    pub fn forget_dropped(&mut self, next_nonce: u64) {
        self.0.retain(|pending| pending.nonce.is_none_or(|nonce| nonce < next_nonce));
    }

    /// Whether this duty, or an earlier form of it, is on its way.
    pub fn covers(&self, duty: &Duty) -> bool {
        self.0.iter().any(|pending| match (&pending.duty, duty) {
            (Duty::Attest { chain: sent, .. }, Duty::Attest { chain, .. })
            | (
                Duty::Admit { chain: sent, .. } | Duty::AdmitRevoked { chain: sent, .. },
                Duty::Admit { chain, .. } | Duty::AdmitRevoked { chain, .. },
            )
            | (Duty::AttestRevoked(sent, _), Duty::AttestRevoked(chain, _))
            | (Duty::Outlook(sent, _), Duty::Outlook(chain, _))
            | (Duty::Acknowledge(sent, _), Duty::Acknowledge(chain, _)) => sent == chain,
            (sent, duty) => sent == duty,
        })
    }

    pub fn add(&mut self, duty: Duty, nonce: Option<u64>, sent: BlockNumber) {
        self.0.push(Pending { duty, nonce, sent });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent() -> Outbox {
        let mut outbox = Outbox::default();
        outbox.add(Duty::Seal(1), Some(7), 100);
        outbox
    }

    #[test]
    fn a_duty_is_not_sent_again_while_the_node_has_it() {
        let mut outbox = sent();
        outbox.settle(1_000, 7);
        outbox.forget_dropped(8);
        assert!(outbox.covers(&Duty::Seal(1)) && !outbox.covers(&Duty::Seal(2)));
    }

    #[test]
    fn it_may_be_once_it_is_final_or_dropped() {
        let ends: [fn(&mut Outbox); 2] = [|x| x.settle(101, 8), |x| x.forget_dropped(7)];
        for end in ends {
            let mut outbox = sent();
            end(&mut outbox);
            assert!(!outbox.covers(&Duty::Seal(1)));
        }
    }
}
