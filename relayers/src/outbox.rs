//! Our transactions that are not final yet. The final state goes on asking for them meanwhile, and each must be
//! sent once.

use crate::duties::Duty;
use lockstep_primitives::{
    api::{BlockNumber, Overview},
    invocation::page_of,
    leaf::Chain,
};
use std::ops::Range;

/// After how many blocks a ticket, which has no nonce to follow, is sent again if it has not been counted.
const TICKET_RETRY: BlockNumber = 10;
/// The aggregator takes one tariff for a chain in so many blocks without a fee.
const TARIFF_EVERY: BlockNumber = 10;

struct Pending {
    duty: Duty,
    /// None for a ticket, and for a tariff that is final.
    nonce: Option<u64>,
    /// With no nonce, the last final block at which it still holds its duty back.
    until: BlockNumber,
}

#[derive(Default)]
pub struct Outbox(Vec<Pending>);

impl Outbox {
    /// Forgets what is final. However far finality lags, the rest is on its way for as long as the node counts it.
    pub fn settle(&mut self, block: BlockNumber, final_nonce: u64) {
        self.0.retain_mut(|pending| match pending.nonce {
            Some(nonce) if nonce < final_nonce => {
                (pending.nonce, pending.until) = (None, block.saturating_add(TARIFF_EVERY));
                matches!(pending.duty, Duty::Tariff(..))
            }
            Some(_) => true,
            None => block <= pending.until,
        });
    }

    /// Forgets what the node no longer has, as after its restart or once it expires: it would have counted it in the next nonce.
    pub fn forget_dropped(&mut self, next_nonce: u64) {
        self.0.retain(|pending| pending.nonce.is_none_or(|nonce| nonce < next_nonce));
    }

    /// Forgets what the node has refused. Its nonce tells nothing: another process may have taken that with our key.
    pub fn withdraw(&mut self, duty: &Duty) {
        self.0.retain(|pending| pending.duty != *duty);
    }

    /// What is left to send of a duty that this state asks for.
    pub fn rest_of(&self, mut duty: Duty, overview: &Overview) -> Option<Duty> {
        let Duty::Admit { chain, first, invocations } = &mut duty else { return (!self.covers(&duty)).then_some(duty) };
        let head = overview.chains.iter().find(|view| view.chain == *chain)?.state.admitted;
        // They run in the order that they were sent, and one that finds a gap before it fails.
        let reach =
            self.admissions(*chain).fold(head, |reach, sent| if sent.contains(&reach) { sent.end } else { reach });
        invocations.drain(..invocations.len().min(reach.checked_sub(*first)? as usize));
        *first = reach;
        (!invocations.is_empty()).then_some(duty)
    }

    fn admissions(&self, of: Chain) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().filter_map(move |pending| match pending.duty {
            Duty::Admit { chain, first, ref invocations } if chain == of => {
                Some(first..first + invocations.len() as u64)
            }
            Duty::AdmitRevoked { chain, first, count } if chain == of => Some(first..first + u64::from(count)),
            _ => None,
        })
    }

    /// Whether this duty, or an earlier form of it, is on its way.
    fn covers(&self, duty: &Duty) -> bool {
        self.0.iter().any(|pending| match (&pending.duty, duty) {
            (
                Duty::AttestPage { chain: sent, first: from, digests: some, .. },
                Duty::AttestPage { chain, first, digests, .. },
            ) => {
                (sent, page_of(*from)) == (chain, page_of(*first))
                    && from + some.len() as u64 >= first + digests.len() as u64
            }
            (Duty::Attest { chain: sent, .. }, Duty::Attest { chain, .. })
            | (
                Duty::Admit { chain: sent, .. } | Duty::AdmitRevoked { chain: sent, .. },
                Duty::AdmitRevoked { chain, .. },
            )
            | (Duty::AttestRevoked(sent, _), Duty::AttestRevoked(chain, _))
            | (Duty::Tariff(sent, _), Duty::Tariff(chain, _))
            | (Duty::Deliveries(sent, _), Duty::Deliveries(chain, _))
            | (Duty::Outlook(sent, _), Duty::Outlook(chain, _))
            | (Duty::Acknowledge(sent, _), Duty::Acknowledge(chain, _)) => sent == chain,
            (sent, duty) => sent == duty,
        })
    }

    pub fn add(&mut self, duty: Duty, nonce: Option<u64>, sent: BlockNumber) {
        self.0.push(Pending { duty, nonce, until: sent.saturating_add(TICKET_RETRY) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::{fees::Tariff, traffic::Delivery};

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
    fn a_ticket_is_sent_again_only_after_ten_blocks() {
        let mut outbox = Outbox::default();
        outbox.add(Duty::Ticket(6, 3), None, 100);
        for (block, held) in [(110, true), (111, false)] {
            outbox.settle(block, 0);
            assert_eq!(outbox.covers(&Duty::Ticket(6, 3)), held);
        }
    }

    #[test]
    fn a_tariff_holds_the_next_back_until_that_is_free() {
        let tariff = |chain, gas_price| Duty::Tariff(chain, Tariff { gas_price, partial: true });
        let mut outbox = Outbox::default();
        outbox.add(tariff(0, 1), Some(7), 100);
        for (block, final_nonce, held) in [(120, 7, true), (121, 8, true), (131, 8, true), (132, 8, false)] {
            outbox.settle(block, final_nonce);
            assert_eq!([tariff(0, 2), tariff(1, 2)].map(|duty| outbox.covers(&duty)), [held, false], "at {block}");
        }
    }

    #[test]
    fn a_chain_has_one_list_of_deliveries_on_its_way() {
        let mut outbox = Outbox::default();
        outbox.add(Duty::Deliveries(0, Vec::new()), Some(7), 100);
        let longer = |chain| Duty::Deliveries(chain, vec![Delivery { number: 1, courier: Default::default() }]);
        assert!(outbox.covers(&longer(0)) && !outbox.covers(&longer(1)));
    }

    #[test]
    fn a_duty_that_lost_its_nonce_to_another_process_does_not_wait_for_that_to_be_final() {
        let mut outbox = sent();
        outbox.add(Duty::AnswerRollCall, Some(8), 100);
        outbox.withdraw(&Duty::AnswerRollCall);
        outbox.forget_dropped(9);
        assert!(outbox.covers(&Duty::Seal(1)) && !outbox.covers(&Duty::AnswerRollCall));
    }

    #[test]
    fn an_admission_starts_where_those_on_their_way_end_unless_the_first_has_failed() {
        let admit = |chain, first, count| Duty::Admit { chain, first, invocations: vec![Default::default(); count] };
        let mut outbox = Outbox::default();
        outbox.add(admit(0, 3, 3), Some(7), 100);
        outbox.add(admit(0, 6, 1), Some(8), 100);
        outbox.add(admit(1, 7, 9), Some(9), 100);
        let rest = |outbox: &Outbox, duty| outbox.rest_of(duty, &crate::testing::overview());
        let duties =
            [admit(0, 3, 4), admit(0, 3, 6), admit(0, 8, 1), Duty::AdmitRevoked { chain: 0, first: 3, count: 16 }];
        assert_eq!(duties.map(|duty| rest(&outbox, duty)), [None, Some(admit(0, 7, 2)), None, None]);
        outbox.settle(101, 8);
        assert_eq!(rest(&outbox, admit(0, 3, 3)), Some(admit(0, 3, 3)));
        outbox.add(admit(0, 3, 3), Some(10), 101);
        assert_eq!(rest(&outbox, admit(0, 6, 1)), Some(admit(0, 6, 1)), "the old one runs before the new head");
    }

    #[test]
    fn a_page_is_sent_again_only_once_it_has_grown() {
        let page =
            |first, count| Duty::AttestPage { chain: 0, first, digests: vec![[0; 32]; count], fees: vec![0; count] };
        let mut outbox = Outbox::default();
        outbox.add(page(18, 3), Some(7), 100);
        assert_eq!([page(19, 2), page(19, 3), page(15, 1)].map(|duty| outbox.covers(&duty)), [true, false, false]);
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
