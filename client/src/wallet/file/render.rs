//! Writing a bundle file that leaves nothing to be looked up.

use super::signature_entry;
use crate::{
    Error, Network, Result,
    wallet::{Party, Plan, address},
};
use alloy::primitives::{Address, Bytes};
use lockstep_primitives::{
    bundle::{Amount, Step},
    leaf::Asset,
};
use toml::Value;

/// The text of a file with every term of a plan fixed.
pub fn fixed(plan: &Plan, network: &Network) -> Result<String> {
    let (bundle, deployment) = (&plan.signed.bundle, network.deployment);
    let (version, expiry) = (bundle.format(), bundle.expiry);
    let mut text = format!("version = {version}\ndeployment = \"{deployment}\"\nexpires = {expiry}\n");
    for (index, step) in bundle.steps.iter().enumerate() {
        text += "\n[[step]]\n";
        for (key, value) in keys(step, plan.parties.get(&index), network)? {
            text += &format!("{key} = {value}\n");
        }
    }
    Ok(plan.signed.signatures.iter().fold(text, |text, signature| text + &signature_entry(signature)))
}

fn keys(step: &Step, party: Option<&Party>, network: &Network) -> Result<Vec<(&'static str, Value)>> {
    let token = |asset: Asset| -> Result<Value> {
        Ok(format!("{}:{}", network.chain(asset.chain)?.name, Address::from(asset.token)).into())
    };
    let on = |asset, address| -> Result<Value> { Ok(address::format(address, network.kind(asset)?).into()) };
    let units = |amount: u128| Value::from(format!("{amount} units"));
    let share = |amount| ("amount", if let Amount::Exact(amount) = amount { units(amount) } else { "rest".into() });
    let unwritable = || Error::Input("a bundle file cannot hold this step".into());
    let asset = step.asset();
    let (kind, own) = match *step {
        Step::Receive { sender, amount, .. } => {
            ("receive", vec![("amount", units(amount)), ("from", on(asset, sender)?)])
        }
        Step::Take { amount, nonce, .. } | Step::TakeFrom { amount, nonce, .. } => {
            ("take", vec![("amount", units(amount)), ("nonce", nonce.into())])
        }
        Step::Put { to, amount } => {
            ("put", vec![share(amount), ("owner", to.owner.to_string().into()), ("exit", on(asset, to.exit)?)])
        }
        Step::Trade { min_output, .. } => ("trade", vec![("min", units(min_output))]),
        Step::Pay { to, amount, .. } => ("pay", vec![share(amount), ("to", on(asset, to)?)]),
        Step::Call { to, amount, ref payload, .. } => {
            let (fallback, data) = (on(asset, payload.fallback)?, Bytes::copy_from_slice(&payload.data).to_string());
            ("call", vec![share(amount), ("to", on(asset, to)?), ("fallback", fallback), ("data", data.into())])
        }
        Step::Offer { nonce, terms: None, .. } | Step::OfferFrom { nonce, terms: None, .. } => {
            ("clear-offer", vec![("nonce", nonce.into())])
        }
        Step::Offer { nonce, terms: Some(terms), .. } | Step::OfferFrom { nonce, terms: Some(terms), .. } => {
            let credit = party.and_then(|party| party.credit).ok_or_else(unwritable)?;
            let own = vec![
                ("limit", units(terms.limit)),
                ("wants", token(credit.asset)?),
                ("price", format!("{}/{} units", terms.price.give, terms.price.per).into()),
                ("exit", on(credit.asset, credit.exit)?),
                ("nonce", nonce.into()),
            ];
            ("offer", own)
        }
        Step::Exit { .. } => return Err(unwritable()),
    };
    let mut keys = [vec![("do", kind.into()), ("token", token(asset)?)], own].concat();
    keys.extend(step.leaf().map(|leaf| ("leaf", leaf.into())));
    keys.extend(party.map(|party| ("owner", party.owner.to_string().into())));
    if let Some(account) = step.account() {
        keys.push(("leaf-exit", on(asset, account.exit)?));
    }
    Ok(keys)
}
