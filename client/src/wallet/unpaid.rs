//! Payouts that their batch could not make, and left as claims (R3).

use crate::{Client, Result, native::teller::Deed};
use lockstep_primitives::{
    batch::BatchNumber,
    effect::Payout,
    leaf::{Address, Chain},
};

/// A payment that was refused, or a call that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unpaid {
    /// Whose claim its amount became: the recipient's, or the call's fallback's. None if there was no amount.
    pub holder: Option<Address>,
    /// The id that a failed call was given, unless the proxy is of version 1.
    pub retry: Option<u64>,
}

impl Client {
    /// Which of a bundle's payouts on a chain were not made, by their index. Its batch must be final there. This goes
    /// by that batch's own events, so it does not change when a claim is collected or another is added.
    pub async fn unpaid(&self, batch: BatchNumber, chain: Chain, payouts: &[Payout]) -> Result<Vec<(usize, Unpaid)>> {
        Ok(unpaid(self.teller(chain)?.deeds(batch).await?, chain, payouts))
    }
}

fn unpaid(mut deeds: Vec<Deed>, chain: Chain, payouts: &[Payout]) -> Vec<(usize, Unpaid)> {
    let find = |(index, payout): (usize, &Payout)| {
        // What follows a `Retryable` is the end of that failure.
        let mut starts = (0..deeds.len()).filter(|&at| !matches!(deeds[..at], [.., Deed::Retryable(..)]));
        let (start, (length, unpaid)) = starts.find_map(|at| Some((at, failure(&deeds[at..], payout)?)))?;
        // One failure accounts for only one of two equal payouts.
        deeds[start..start + length].fill(Deed::Other);
        Some((index, unpaid))
    };
    payouts.iter().enumerate().filter(|(_, payout)| payout.asset.chain == chain).filter_map(find).collect()
}

/// If these events start with the failure of this payout: how many tell of it, and what they tell.
fn failure(deeds: &[Deed], payout: &Payout) -> Option<(usize, Unpaid)> {
    let (holder, rest) = match deeds {
        _ if payout.amount == 0 => (None, deeds),
        &[Deed::Deferred(token, to, amount), ref rest @ ..]
            if (token, amount) == (payout.asset.token, payout.amount) =>
        {
            (Some(to), rest)
        }
        _ => return None,
    };
    let (length, retry) = match (payout.call, rest) {
        // That claim is a failed call's.
        (None, [Deed::Retryable(_, 1.., _), ..]) => return None,
        (None, _) if holder == Some(payout.to) => (0, None),
        (Some((digest, _)), [Deed::Retryable(id, amount, payload), Deed::CallFailed(target), ..])
            if (*target, *amount, payload.digest()) == (payout.to, payout.amount, digest) =>
        {
            (2, Some(*id))
        }
        (Some(_), [Deed::CallFailed(target), ..]) if *target == payout.to => (1, None),
        _ => return None,
    };
    Some((length + usize::from(holder.is_some()), Unpaid { holder, retry }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::{Word, bundle::Payload, effect::Origin, leaf::Asset};

    const BOB: Address = Address([1; 32]);
    const JAR: Address = Address([2; 32]);

    fn payload(byte: u8) -> Payload {
        Payload { fallback: BOB, data: vec![byte].try_into().unwrap() }
    }

    fn pay(amount: u128) -> Payout {
        Payout { to: BOB, asset: Asset::default(), amount, call: None }
    }

    fn call(amount: u128, byte: u8) -> Payout {
        Payout { to: JAR, call: Some((payload(byte).digest(), Origin::Key(Word::ZERO))), ..pay(amount) }
    }

    fn claim(amount: u128) -> Deed {
        Deed::Deferred([0; 20], BOB, amount)
    }

    #[test]
    fn a_payment_is_unpaid_only_by_a_claim_of_its_own() {
        let deeds = vec![claim(5), Deed::Other, claim(6), Deed::Retryable(3, 6, payload(0)), Deed::CallFailed(JAR)];
        let elsewhere = Payout { asset: Asset { chain: 1, token: [0; 20] }, ..pay(5) };
        let payouts = [elsewhere, Payout { to: JAR, ..pay(5) }, pay(4), pay(6), pay(0), pay(5), pay(5)];
        assert_eq!(unpaid(deeds, 0, &payouts), [(5, Unpaid { holder: Some(BOB), retry: None })]);
    }

    #[test]
    fn a_failed_call_is_told_from_another_to_the_same_target() {
        let failed = |id, amount, byte| [Deed::Retryable(id, amount, payload(byte)), Deed::CallFailed(JAR)];
        let deeds = [&[claim(6)], &failed(3, 6, 0)[..], &failed(4, 0, 1)].concat();
        let found = unpaid(deeds, 0, &[call(6, 2), call(0, 2), call(0, 0), call(6, 0), call(0, 1)]);
        let [first, second] = [(Some(BOB), Some(3)), (None, Some(4))].map(|(holder, retry)| Unpaid { holder, retry });
        assert_eq!(found, [(3, first), (4, second)]);
    }

    #[test]
    fn version_1_gives_a_failed_call_no_id() {
        let found = unpaid(vec![claim(6), Deed::CallFailed(JAR)], 0, &[call(6, 0)]);
        assert_eq!(found, [(0, Unpaid { holder: Some(BOB), retry: None })]);
    }
}
