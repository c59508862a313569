//! Doing without the aggregator's token. An invocation of nothing can carry signed steps, and pays in its chain's coin.

use crate::{Client, Error, Identity, Result};
use lockstep_primitives::{
    bundle::{Bundle, MAX_STEPS, SignedBundle},
    leaf::{Asset, Chain},
};

impl Client {
    /// Why a sender cannot pay for a bundle at the prompt price, or at the least, if it cannot. A bundle that would
    /// fail has no price, so its sender is not short.
    pub async fn short_of_fee(&self, who: &Identity, bundle: &Bundle, economy: bool) -> Result<Option<String>> {
        let fee = match self.fee(bundle).await {
            Err(Error::Rejected(_)) => return Ok(None),
            fee => fee.map(|fee| if economy { fee.economy } else { fee.prompt })?,
        };
        match self.check_affordable(who, bundle, fee, self.overhead(who, bundle).await?).await {
            Err(Error::Refused(cause)) => Ok(Some(cause)),
            other => other.map(|()| None),
        }
    }

    /// The same steps behind a receive of nothing on a chain, signed anew. Both forms use the same nonces, so at most
    /// one is applied. The new signature covers the receive, so only this sender can invoke it, even once revoked.
    pub fn carried(&self, who: &Identity, signed: &SignedBundle, chain: Chain) -> Result<SignedBundle> {
        let Bundle { expiry, steps } = &signed.bundle;
        let by_hand = "have a sponsor submit it, or start the file with a receive of 0 before it is signed";
        let obstacles = [
            (signed.bundle.is_invoked(), "it starts with a receive already".into()),
            (steps.len() >= MAX_STEPS as usize, format!("it has {MAX_STEPS} steps already: have a sponsor submit it")),
            (
                signed.signatures.iter().any(|x| x.key.owner() != who.owner()),
                format!("others have signed it: {by_hand}"),
            ),
            (signed.bundle.payloads().next().is_some(), format!("its calls would name another sender: {by_hand}")),
        ];
        if let Some((_, cause)) = obstacles.into_iter().find(|obstacle| obstacle.0) {
            return Err(Error::Refused(format!("an invocation cannot carry this bundle, because {cause}")));
        }
        let receive = self.receive(who, Asset { chain, token: [0; 20] }, 0)?;
        let bundle = Bundle::new(*expiry, [receive].into_iter().chain(steps.iter().cloned()).collect())?;
        let signs = !signed.signatures.is_empty();
        Ok(bundle.sign(self.network.deployment, signs.then_some(&who.key).as_slice()))
    }

    /// Like [`Self::carried`], on the first open chain where the sender can pay. The bundle's own chains come first,
    /// since its batch goes to them anyway.
    pub async fn carry(&self, who: &Identity, signed: &SignedBundle, economy: bool) -> Result<SignedBundle> {
        if self.aggregator.overview().await?.paused {
            return Err(Error::Refused(
                "the aggregator is paused, and refunds invocations: have a sponsor submit a bundle file, or empty the \
                 leaf with `lockstep force-exit`"
                    .into(),
            ));
        }
        let mut chains: Vec<_> = self.network.chains.iter().collect();
        let first_use = |chain| signed.bundle.steps.iter().position(|step| step.asset().chain == chain);
        chains.sort_by_key(|config| first_use(config.index).unwrap_or(usize::MAX));
        let mut causes = Vec::new();
        for config in chains {
            let carried = self.carried(who, signed, config.index)?;
            let obstacle = async {
                self.check_proxy(Asset { chain: config.index, token: [0; 20] }).await?;
                self.check_open(config.index).await?;
                self.short_of_fee(who, &carried.bundle, economy).await
            };
            match obstacle.await.unwrap_or_else(|error| Some(error.to_string())) {
                Some(cause) => causes.push(format!("on {}, {cause}", config.name)),
                None => return Ok(carried),
            }
        }
        Err(Error::Refused(format!("no chain can take it as an invocation: {}", causes.join("; "))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::native::Sender;
    use alloy::primitives::Address;
    use lockstep_primitives::{
        Word,
        bundle::{Amount, Payload, Step},
    };
    use serde_json::json;

    #[test]
    fn only_ones_own_bundle_is_carried_and_only_if_that_changes_nothing_else() {
        let chain = json!({ "index": 0, "name": "A", "rpc": [], "chainId": 1, "proxy": Address::repeat_byte(1) });
        let file = json!({ "version": 1, "deployment": Word::from(7), "aggregator": [], "chains": [chain] });
        let client = Client::new(serde_json::from_value(file).unwrap(), Sender::Shared).unwrap();
        let ([who, other], asset) = ([1, 2].map(|seed| Identity::from_seed(&[seed; 32])), Asset::default());
        let (take, account) =
            (Step::Take { leaf: 0, nonce: 4, asset, amount: 1 }, client.account(&who, asset).unwrap());
        let carry = |steps, key| client.carried(&who, &Bundle::new(9, steps).unwrap().sign(Word::from(7), &[key]), 0);

        let carried = carry(vec![take.clone(); 7], &who.key).unwrap();
        assert_eq!(carried.bundle.steps[..2], [Step::Receive { sender: account.exit, asset, amount: 0 }, take.clone()]);
        assert!(carried.bundle.expiry == 9 && carried.signatures[0].verify(carried.bundle.digest(Word::from(7))));

        let payload = Payload { fallback: account.exit, data: Default::default() };
        let call = Step::Call { to: account.exit, asset, amount: Amount::Rest, payload };
        let cases = [
            (vec![take.clone(); 8], &who.key, "8 steps"),
            (vec![take.clone()], &other.key, "others have signed"),
            (vec![take, call], &who.key, "another sender"),
        ];
        for (steps, key, cause) in cases {
            assert!(carry(steps, key).unwrap_err().to_string().contains(cause), "{cause}");
        }
    }
}
