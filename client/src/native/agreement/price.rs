//! Agreeing on a gas price. No two endpoints give the same, so it is their median.

use super::{
    Agreement, PATIENCE,
    poll::{Tally, ask, unagreed},
};
use crate::{FaultKind, Result};
use futures::StreamExt;
use tokio::time::{Instant, timeout_at};

impl Agreement {
    pub(super) async fn price(&self) -> Result<u128> {
        let mut answers = ask(&self.members, |member| async move { member.proxy.gas_price().await });
        let (mut tally, mut prices, deadline) = (Tally::new(self.needed), Vec::new(), Instant::now() + PATIENCE);
        loop {
            // The quickest must not decide alone, unless that is safe whoever they are.
            let next = match median(&prices, self.needed) {
                Some(_) => timeout_at(deadline, answers.next()).await.unwrap_or_default(),
                None => answers.next().await,
            };
            let Some((member, price)) = next else { break };
            prices.extend(price.as_ref().ok());
            tally.add(member, price.map(drop));
        }
        median(&prices, self.needed).ok_or_else(|| match prices.len() < self.needed {
            true => tally.error(),
            false => unagreed(self.needed, FaultKind::Contradictory, format!("the gas prices are {prices:?}")),
        })
    }
}

/// The median, if fewer than `needed` liars cannot have moved it far. Of 2k - 1 prices or more, it lies between two
/// honest ones. Of fewer, k must be within a factor of two of it.
fn median(prices: &[u128], needed: usize) -> Option<u128> {
    let mut prices = prices.to_vec();
    prices.sort_unstable();
    let median = *prices.get(prices.len().checked_sub(1)? / 2)?;
    let near = prices.iter().filter(|price| (median / 2..=median.saturating_mul(2)).contains(price)).count();
    (prices.len() + 1 >= 2 * needed || near >= needed).then_some(median)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_liar_moves_the_price_neither_up_nor_down() {
        assert_eq!([0, u128::MAX].map(|lie| median(&[lie, 30, 100], 2)), [Some(30), Some(100)]);
        assert_eq!([0, 60, u128::MAX].map(|other| median(&[other, 100], 2)), [None, Some(60), None]);
        assert_eq!([&[][..], &[100]].map(|few| median(few, 2)), [None; 2]);
    }
}
