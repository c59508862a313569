//! Whether a sender can pay for a bundle, and how much it could send.

use super::Token;
use crate::{Call, Client, Error, Identity, Result, native::teller::Overhead};
use lockstep_primitives::{
    Word,
    bundle::{Bundle, Step},
    leaf::Asset,
    signature::SecretKey,
};

/// A token, and what the sender has of it.
type Held = (Token, u128);

impl Client {
    /// What starting a bundle takes from its sender besides the amount and the fee, in what the fee is paid in.
    pub async fn overhead(&self, who: &Identity, bundle: &Bundle) -> Result<Overhead> {
        // Real signatures stay here until their owner has agreed to send them.
        let key = SecretKey::from_seed(&[0; 32]);
        let keys: Vec<_> = bundle.steps.iter().filter(|step| step.is_signed()).map(|_| &key).collect();
        let decoy = bundle.clone().sign(Word::ZERO, &keys);
        if let Some(Step::Receive { asset, .. }) = bundle.steps.first() {
            return self.teller(asset.chain)?.overhead(&decoy, who).await;
        }
        // Every runtime has this call, and it weighs what `submit_paying` does.
        let (node, call) = (&self.aggregator.node, Call::new("StateSimulation", "submit", decoy));
        let (gas, kept) = tokio::try_join!(node.transaction_fee(&call), node.unspendable(who.account()))?;
        Ok(Overhead { gas: gas.unwrap_or(0), kept, ..Overhead::default() })
    }

    /// Refuses a sender who cannot pay a bundle's amount, this fee and the overhead, and says how much it can send.
    pub async fn check_affordable(&self, who: &Identity, bundle: &Bundle, fee: u128, overhead: Overhead) -> Result<()> {
        let Some(&Step::Receive { sender, asset, amount }) = bundle.steps.first() else {
            let lock = (Token::of_aggregator(), self.aggregator.free_balance(who.account()).await?);
            return shortfall(&lock, None, 0, fee, overhead).map_or(Ok(()), |cause| Err(Error::Refused(cause)));
        };
        // A token that does not answer is left for its chain to judge.
        let held = async |asset| {
            let (token, funds) = self.inspect(asset, sender).await?;
            Ok::<_, Error>((token, funds.map_or(u128::MAX, |funds| funds.balance)))
        };
        let coin = held(Asset { token: [0; 20], ..asset }).await?;
        let token = if asset == coin.0.asset { None } else { Some(held(asset).await?) };
        shortfall(&coin, token.as_ref(), amount, fee, overhead).map_or(Ok(()), |cause| Err(Error::Refused(cause)))
    }
}

/// Why an amount of `token`, or with none of the coin, cannot be sent.
fn shortfall(
    (coin, coins): &Held,
    token: Option<&Held>,
    amount: u128,
    fee: u128,
    overhead: Overhead,
) -> Option<String> {
    let (cost, coins_sent) = (fee.saturating_add(overhead.gas), if token.is_none() { amount } else { 0 });
    let needed = coins_sent.saturating_add(cost).saturating_add(overhead.kept);
    if *coins < needed {
        // Prices move before the user has typed this, so it leaves room for them to rise by half.
        let most = coins.saturating_sub(overhead.kept).saturating_sub(cost.saturating_add(cost / 2));
        let kept = if overhead.kept == 0 { "" } else { " and what must stay in the account" };
        let advice = match coins_sent {
            0 => String::new(),
            _ => format!(": it can send at most {}", coin.show(most)),
        };
        let (needed, coins) = (coin.show(needed), coin.show(*coins));
        return Some(format!("with the fee this takes {needed}, counting gas{kept}, and this key has {coins}{advice}"));
    }
    let (token, held) = token?;
    let all = held.saturating_sub(overhead.endowment);
    match all.checked_sub(amount) {
        None if all == *held => Some(format!("this key holds only {0}: it can send at most {0}", token.show(all))),
        None => Some(format!(
            "the first to pay in {} also opens its custody account, with {}: this key can send at most {}",
            token.name,
            token.number(overhead.endowment),
            token.show(all)
        )),
        Some(left) if (1..overhead.minimum).contains(&left) => Some(format!(
            "that would leave less than the token's minimum balance: send all {}, or at most {}",
            token.number(all),
            token.show(all.saturating_sub(overhead.minimum))
        )),
        Some(_) => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OVERHEAD: Overhead = Overhead { gas: 4, kept: 7, endowment: 0, minimum: 0 };

    fn held(name: &str, balance: u128) -> Held {
        (Token { asset: Asset::default(), name: name.into(), decimals: Some(0) }, balance)
    }

    #[test]
    fn the_most_that_is_named_goes_through_even_after_prices_rise_by_half() {
        let refusal = |amount, fee, gas| shortfall(&held("C", 100), None, amount, fee, Overhead { gas, ..OVERHEAD });
        assert!([84, 100, u128::MAX].iter().all(|&amount| refusal(amount, 6, 4).unwrap().ends_with("at most 78 C")));
        assert_eq!([refusal(83, 6, 4), refusal(78, 9, 6)], [None, None]);
        assert!(refusal(1, 99, 4).unwrap().ends_with("at most 0 C"));
    }

    #[test]
    fn a_token_needs_coin_for_its_fee_and_leaves_no_dust() {
        let refusal = |coins, amount, endowment| {
            let overhead = Overhead { endowment, minimum: 5, ..OVERHEAD };
            shortfall(&held("C", coins), Some(&held("T", 50)), amount, 6, overhead)
        };
        assert_eq!([refusal(17, 50, 0), refusal(17, 45, 0), refusal(17, 45, 5)], [None, None, None]);
        let cases = [
            (16, 1, 0, "this key has 16 C"),
            (17, 51, 0, "at most 50 T"),
            (17, 50, 5, "at most 45 T"),
            (17, 46, 0, "send all 50, or at most 45 T"),
        ];
        for (coins, amount, endowment, end) in cases {
            assert!(refusal(coins, amount, endowment).unwrap().ends_with(end), "{end}");
        }
    }
}
