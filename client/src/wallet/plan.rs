//! A bundle in plain words. They are drawn from the steps that are signed, and from the reader's own network
//! file, so the bundle's author cannot choose how an amount or a token is shown.

use super::{Token, address, time};
use crate::{Error, Identity, Network, Result};
use codec::Encode;
use lockstep_primitives::{
    Word,
    bundle::{Amount, SignedBundle, Step},
    leaf::{Account, Address, Asset},
    signature::Signature,
};
use std::collections::{BTreeMap, BTreeSet};

/// A bundle with every term fixed, and what it takes to explain it.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The bundle, and the signatures so far.
    pub signed: SignedBundle,
    /// The party behind each take and offer, by the step's index.
    pub parties: BTreeMap<usize, Party>,
    /// The tokens whose decimals were read from their chains. The network file speaks for the rest.
    pub tokens: BTreeMap<Asset, Token>,
}

/// The accounts that a take or an offer refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Party {
    /// Whose leaf it is. A step of format 1 does not bind that, so only the aggregator can confirm it.
    pub owner: Word,
    /// The account that an offer's takers pay into. The step holds its hash.
    pub credit: Option<Account>,
}

impl Plan {
    /// The owners who have yet to sign.
    pub fn missing(&self) -> BTreeSet<Word> {
        let signed = |owner: &Word| self.signed.signatures.iter().any(|signature| signature.key.owner() == *owner);
        self.parties.values().map(|party| party.owner).filter(|owner| !signed(owner)).collect()
    }

    /// The bundle and its signatures in SCALE and hex, as the aggregator's `submit` and `dry_run` take them.
    pub fn encoded(&self) -> String {
        format!("0x{}", hex::encode(self.signed.encode()))
    }

    /// An identity's signature, if the bundle needs it and each signed step names its leaf's account.
    pub fn signature(&self, network: &Network, who: &Identity) -> Result<Signature> {
        self.check_party(who)?;
        self.check_named()?;
        Ok(who.key.sign(self.signed.bundle.digest(network.deployment)))
    }

    /// One line for each step, and one for the expiry. The reader's own owner and addresses are marked.
    pub fn describe(&self, network: &Network, reader: Option<&Identity>) -> Result<Vec<String>> {
        let (narrator, bundle) = (Narrator { plan: self, network, reader }, &self.signed.bundle);
        let line = |(index, step)| Ok(format!("{}. {}", index + 1, narrator.step(step, self.parties.get(&index))?));
        let expiry = Ok(format!("Expires: {}", time::format(bundle.expiry)));
        bundle.steps.iter().enumerate().map(line).chain([expiry]).collect()
    }

    /// Refuses a key that no step needs.
    pub(super) fn check_party(&self, who: &Identity) -> Result<()> {
        if self.parties.values().any(|party| party.owner == who.owner()) {
            return Ok(());
        }
        Err(Error::Input("no step takes or offers from this key's leaves, so it has nothing to sign".into()))
    }
}

struct Narrator<'a> {
    plan: &'a Plan,
    network: &'a Network,
    reader: Option<&'a Identity>,
}

impl Narrator<'_> {
    fn step(&self, step: &Step, party: Option<&Party>) -> Result<String> {
        let token = self.token(step.asset())?;
        let address = |address| self.address(address, token.asset);
        let share = |amount| match amount {
            Amount::Exact(amount) => token.show(amount),
            Amount::Rest => format!("all the {} in the hand", token.name),
        };
        let whose = match (step.account(), party) {
            (Some(Account { owner, exit, .. }), _) => {
                format!(", of {} with exit address {}", self.owner(owner), address(exit)?)
            }
            (None, Some(party)) => format!(", of {}", self.owner(party.owner)),
            (None, None) => String::new(),
        };
        Ok(match *step {
            Step::Receive { sender, amount, .. } => format!("Receive {} from {}", token.show(amount), address(sender)?),
            Step::Take { leaf, nonce, amount, .. } | Step::TakeFrom { leaf, nonce, amount, .. } => {
                format!("Take {} from leaf {leaf} at nonce {nonce}{whose}", token.show(amount))
            }
            Step::Put { to, amount } => format!("Put {} in {}", share(amount), self.account(to)?),
            Step::Trade { leaf, min_output, .. } => {
                format!("Trade the whole hand for at least {}, with the offer of leaf {leaf}", token.show(min_output))
            }
            Step::Pay { to, amount, .. } => format!("Pay {} to {}", share(amount), address(to)?),
            Step::Call { to, amount, ref payload, .. } => format!(
                "Call {} with {} and the data 0x{}. If the call fails, {} can claim the funds",
                address(to)?,
                share(amount),
                hex::encode(&payload.data),
                address(payload.fallback)?
            ),
            Step::Offer { leaf, nonce, terms: None, .. } | Step::OfferFrom { leaf, nonce, terms: None, .. } => {
                format!("Clear the offer of {} on leaf {leaf} at nonce {nonce}{whose}", token.name)
            }
            Step::Offer { leaf, nonce, terms: Some(terms), .. }
            | Step::OfferFrom { leaf, nonce, terms: Some(terms), .. } => {
                let credit = party.and_then(|party| party.credit).filter(|credit| credit.id() == terms.credit);
                let credit =
                    credit.ok_or_else(|| Error::Input("the account that an offer credits is unknown".into()))?;
                format!(
                    "Offer anyone up to {} from leaf {leaf} at nonce {nonce}{whose}, giving {}, paid into {}",
                    token.show(terms.limit),
                    token.show_price(terms.price, &self.token(credit.asset)?),
                    self.account(credit)?
                )
            }
            Step::Exit { leaf, .. } => format!("Take all the {} of leaf {leaf}, as its exit address", token.name),
        })
    }

    fn token(&self, asset: Asset) -> Result<Token> {
        self.plan.tokens.get(&asset).cloned().map_or_else(|| self.network.token(asset), Ok)
    }

    fn account(&self, account: Account) -> Result<String> {
        let exit = self.address(account.exit, account.asset)?;
        Ok(format!("the leaf of {}, which {exit} can also empty", self.owner(account.owner)))
    }

    fn owner(&self, owner: Word) -> String {
        format!("owner {owner}{}", if self.reader.is_some_and(|who| who.owner() == owner) { " (you)" } else { "" })
    }

    fn address(&self, address: Address, asset: Asset) -> Result<String> {
        let kind = self.network.kind(asset)?;
        let own = self.reader.is_some_and(|who| who.address(kind) == address);
        Ok(format!("{}{}", address::format(address, kind), if own { " (you)" } else { "" }))
    }
}
