//! Takes and offers of format 1, whose terms name a leaf by number and not by account. A draft could pass off the
//! signer's leaf as someone else's, so they are made only where the keys prove nothing newer, and signed only online.

use crate::{Client, Error, Identity, Result, wallet::Plan};
use lockstep_primitives::{bundle::Step, leaf::Leaf, signature::Signature};

const FIX_AGAIN: &str = "remove any signatures, run `lockstep bundle check FILE --out FIXED`, and sign that";

impl Client {
    /// The newest format of steps that the network's keys prove.
    pub async fn format(&self) -> Result<u8> {
        Ok(self.aggregator.safeguards().await?.map_or(1, |safeguards| safeguards.format))
    }

    /// A step in the form that the network's keys prove. Its account must have been read from the aggregator.
    pub(crate) async fn provable(&self, step: Step) -> Result<Step> {
        Ok(if step.format() > self.format().await? { step.in_format_1() } else { step })
    }
}

impl Plan {
    /// Like [`Self::signature`], but it also signs steps of format 1, if the network needs them and the aggregator
    /// confirms whose each leaf is.
    pub async fn signature_online(&self, client: &Client, who: &Identity) -> Result<Signature> {
        self.check_party(who)?;
        if let Some((index, _)) = self.unnamed().next()
            && client.format().await? > 1
        {
            return Err(refusal(index, &format!("and this network has no more need of that form: {FIX_AGAIN}")));
        }
        for (index, step) in self.unnamed() {
            let Some(leaf) = step.leaf() else { continue };
            self.confirm(index, step, client.aggregator.leaf(leaf).await?)?;
        }
        Ok(who.key.sign(self.signed.bundle.digest(client.network.deployment)))
    }

    /// What a reader cannot tell offline: whether a leaf that is named by number alone is really someone else's.
    pub fn cautions(&self, who: &Identity) -> Vec<String> {
        let caution = |(index, step): (usize, &Step)| {
            let leaf = step.leaf().filter(|_| self.parties.get(&index).is_none_or(|x| x.owner != who.owner()))?;
            Some(format!(
                "The file says that leaf {leaf} is someone else's. If it is yours, your signature allows step {} too. \
                 `lockstep bundle check` confirms the owners, and `lockstep balance` lists your leaves.",
                index + 1
            ))
        };
        self.unnamed().filter_map(caution).collect()
    }

    /// Refuses a bundle that cannot be judged offline.
    pub(crate) fn check_named(&self) -> Result<()> {
        let Some((index, _)) = self.unnamed().next() else { return Ok(()) };
        let advice = format!(
            "so it cannot be signed offline. Pass `--online` if the network's keys are of format 1, \
             or else {FIX_AGAIN}"
        );
        Err(refusal(index, &advice))
    }

    /// Checks that a step's leaf is what the file says. An unused one is not: it could yet become the signer's.
    pub(super) fn confirm(&self, index: usize, step: &Step, found: Option<Leaf>) -> Result<()> {
        match (found, self.parties.get(&index)) {
            (Some(Leaf { account, .. }), Some(party))
                if (account.owner, account.asset) == (party.owner, step.asset()) =>
            {
                Ok(())
            }
            _ => Err(refusal(index, "and that leaf does not have the owner and token that the file gives")),
        }
    }

    /// The signed steps of format 1, with their indices.
    fn unnamed(&self) -> impl Iterator<Item = (usize, &Step)> {
        self.signed.bundle.steps.iter().enumerate().filter(|(_, step)| step.is_signed() && step.account().is_none())
    }
}

fn refusal(index: usize, rest: &str) -> Error {
    Error::Refused(format!("step {} names its leaf by number alone, {rest}", index + 1))
}
