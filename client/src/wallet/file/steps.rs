//! From a file's tables to steps.

use super::fields::Fields;
use crate::{
    Client, Error, Network, Result,
    wallet::{
        Party, Quote, Token,
        address::{self, Notation},
    },
};
use alloy::primitives::Bytes;
use lockstep_primitives::{
    Word,
    bundle::{Amount, MAX_CALL_DATA, OfferTerms, Payload, Step},
    leaf::{Account, Address, Asset, LeafIndex},
};
use std::collections::BTreeMap;

pub(super) const NOT_FIXED: &str = "it is not fixed yet: run `lockstep bundle check FILE --out FIXED`, and sign that";

/// Each kind of step, and its keys.
const KINDS: [(&str, &[&str]); 8] = [
    ("receive", &["token", "amount", "from"]),
    ("take", &["token", "amount", "owner", "leaf", "nonce", "leaf-exit"]),
    ("put", &["token", "amount", "owner", "exit"]),
    ("trade", &["token", "min", "leaf"]),
    ("pay", &["token", "amount", "to"]),
    ("call", &["token", "amount", "to", "fallback", "data", "text"]),
    ("offer", &["token", "limit", "wants", "price", "owner", "exit", "leaf", "nonce", "leaf-exit"]),
    ("clear-offer", &["token", "owner", "leaf", "nonce", "leaf-exit"]),
];

pub(super) struct Reader<'a> {
    network: &'a Network,
    /// `None` offline.
    client: Option<&'a Client>,
    /// Whether the file holds a signature.
    signed: bool,
    pub steps: Vec<Step>,
    pub parties: BTreeMap<usize, Party>,
    pub tokens: BTreeMap<Asset, Token>,
    /// The nonce that each leaf has after the steps so far.
    nonces: BTreeMap<LeafIndex, u32>,
    /// What the hand is expected to hold, which decides the best offer for a trade.
    hand: (Asset, u128),
}

impl<'a> Reader<'a> {
    pub fn new(network: &'a Network, client: Option<&'a Client>, signed: bool) -> Self {
        let (steps, parties, tokens, nonces, hand) = Default::default();
        Self { network, client, signed, steps, parties, tokens, nonces, hand }
    }

    pub async fn read(&mut self, fields: &Fields<'_>) -> Result<()> {
        let (kind, keys) = fields.required("do", |text| {
            let unknown = || Error::Input(format!("{text:?} is not one of {}", KINDS.map(|kind| kind.0).join(", ")));
            KINDS.into_iter().find(|kind| kind.0.eq_ignore_ascii_case(text.trim())).ok_or_else(unknown)
        })?;
        fields.allow(keys)?;
        let token = self.token(fields, "token").await?;
        let (asset, chain) = (token.asset, self.notation(token.asset).await?);
        let address = |key| fields.required(key, |text| chain.parse(text));
        let exact = |key| fields.required(key, |text| token.parse(text));
        let share = || {
            fields
                .required("amount", |x| if x == "rest" { Ok(Amount::Rest) } else { token.parse(x).map(Amount::Exact) })
        };
        let step = match kind {
            "receive" => Step::Receive { sender: address("from")?, asset, amount: exact("amount")? },
            "take" => {
                let amount = exact("amount")?;
                let take = |leaf, nonce, account| Step::TakeFrom { leaf, nonce, account, amount };
                self.signed_step(fields, &token, None, take).await?
            }
            "put" => {
                Step::Put { to: Account { owner: owner(fields)?, asset, exit: address("exit")? }, amount: share()? }
            }
            "trade" => Step::Trade { min_output: exact("min")?, leaf: self.offer_leaf(fields, asset).await?, asset },
            "pay" => Step::Pay { to: address("to")?, asset, amount: share()? },
            "call" => Step::Call {
                to: address("to")?,
                asset,
                amount: share()?,
                payload: payload(fields, address("fallback")?)?,
            },
            "offer" => self.offer(fields, &token).await?,
            _ => {
                let clear = |leaf, nonce, account| Step::OfferFrom { leaf, nonce, account, terms: None };
                self.signed_step(fields, &token, None, clear).await?
            }
        };
        self.track_hand(&step);
        self.steps.push(step);
        Ok(())
    }

    async fn offer(&mut self, fields: &Fields<'_>, token: &Token) -> Result<Step> {
        let wants = self.token(fields, "wants").await?;
        let notation = self.notation(wants.asset).await?;
        let exit = fields.required("exit", |text| notation.parse(text))?;
        let credit = Account { owner: owner(fields)?, asset: wants.asset, exit };
        let limit = fields.required("limit", |text| token.parse(text))?;
        let price = fields.required("price", |text| token.parse_price(text, &wants))?;
        let terms = Some(OfferTerms { limit, price, credit: credit.id() });
        let offer = |leaf, nonce, account| Step::OfferFrom { leaf, nonce, account, terms };
        self.signed_step(fields, token, Some(credit), offer).await
    }

    /// Offline, a chain's prefix is not known. Whoever submits the file reads it again.
    async fn notation(&self, asset: Asset) -> Result<Notation> {
        match self.client {
            Some(client) => client.notation(asset).await,
            None => Ok(Notation { kind: self.network.kind(asset)?, prefix: None }),
        }
    }

    async fn token(&mut self, fields: &Fields<'_>, key: &str) -> Result<Token> {
        let asset = fields.required(key, |text| self.network.asset(text))?;
        let token = match (self.tokens.get(&asset), self.client) {
            (Some(known), _) => known.clone(),
            (None, Some(client)) => client.token(asset).await?,
            (None, None) => self.network.token(asset)?,
        };
        self.tokens.insert(asset, token.clone());
        Ok(token)
    }

    /// A signed step, which `make` builds from its leaf, nonce and account. Where the file names no leaf, it is the
    /// owner's fullest one.
    async fn signed_step(
        &mut self,
        fields: &Fields<'_>,
        token: &Token,
        credit: Option<Account>,
        make: impl FnOnce(LeafIndex, u32, Account) -> Step,
    ) -> Result<Step> {
        let (owner, named, nonce) = (owner(fields)?, fields.number("leaf")?, fields.number("nonce")?);
        let (asset, notation) = (token.asset, self.notation(token.asset).await?);
        let exit = fields.optional("leaf-exit", |text| notation.parse(text))?;
        let (leaf, nonce, account) = match self.client {
            None => {
                let open = |key| fields.mistake(key, NOT_FIXED);
                let account = Account { owner, asset, exit: exit.unwrap_or_default() };
                (named.ok_or_else(|| open("leaf"))?, nonce.ok_or_else(|| open("nonce"))?, account)
            }
            Some(client) => {
                let mut leaves = client.aggregator.leaves_of(owner).await?;
                leaves.retain(|(index, x)| x.account.asset == asset && named.is_none_or(|x| x == *index));
                let fitting = leaves.iter().filter(|(_, leaf)| exit.is_none_or(|exit| exit == leaf.account.exit));
                let &(index, leaf) = fitting.max_by_key(|(_, leaf)| leaf.balance).ok_or_else(|| match named {
                    _ if !leaves.is_empty() => fields.mistake("leaf-exit", "the owner's leaf has another exit address"),
                    Some(index) => fields.mistake("leaf", format!("leaf {index} is not this owner's {}", token.name)),
                    None => fields.mistake("owner", format!("this owner has no leaf of {}: deposit first", token.name)),
                })?;
                (index, nonce.or(self.nonces.get(&index).copied()).unwrap_or(leaf.nonce), leaf.account)
            }
        };
        self.nonces.insert(leaf, nonce.saturating_add(1));
        self.parties.insert(self.steps.len(), Party { owner, credit });
        let step = make(leaf, nonce, account);
        // As written, a step without `leaf-exit` is of format 1. Only one that nobody has signed yet can be changed.
        match (exit, self.client) {
            (Some(_), _) => Ok(step),
            (None, Some(client)) if !self.signed => client.provable(step).await,
            (None, _) => Ok(step.in_format_1()),
        }
    }

    /// The leaf to trade with. Where the file names none, it is the best offer for what the hand holds by then.
    async fn offer_leaf(&mut self, fields: &Fields<'_>, asset: Asset) -> Result<LeafIndex> {
        let named = fields.number("leaf")?;
        let Some(client) = self.client else { return named.ok_or_else(|| fields.mistake("leaf", NOT_FIXED)) };
        let (mut offers, (held, amount)) = (client.aggregator.offers(asset).await?, self.hand);
        offers.retain(|offer| offer.wants == held && named.is_none_or(|index| index == offer.index));
        let quote = Quote::best(&offers, held, amount, 0);
        self.hand = (asset, quote.map_or(0, |quote| quote.output));
        // With an offer that cannot fill it, the dry run says why.
        let leaf = quote.map(|quote| quote.leaf).or(named).or(offers.first().map(|offer| offer.index));
        leaf.ok_or_else(|| fields.mistake("token", "nobody offers that token for what the hand holds"))
    }

    fn track_hand(&mut self, step: &Step) {
        match *step {
            Step::Receive { amount, .. } | Step::Take { amount, .. } | Step::TakeFrom { amount, .. } => {
                self.hand = (step.asset(), self.hand.1.saturating_add(amount));
            }
            Step::Put { amount, .. } | Step::Pay { amount, .. } | Step::Call { amount, .. } => {
                self.hand.1 = if let Amount::Exact(amount) = amount { self.hand.1.saturating_sub(amount) } else { 0 };
            }
            _ => {}
        }
    }
}

fn owner(fields: &Fields<'_>) -> Result<Word> {
    fields.required("owner", address::parse_owner)
}

fn payload(fields: &Fields<'_>, fallback: Address) -> Result<Payload> {
    let hex = |text: &str| {
        let bytes = text.parse::<Bytes>().ok().filter(|_| text.starts_with("0x"));
        bytes.map(Vec::from).ok_or_else(|| Error::Input("expected 0x and pairs of hex digits".into()))
    };
    let (key, data) = match (fields.optional("data", hex)?, fields.optional("text", |text| Ok(Vec::from(text)))?) {
        (Some(_), Some(_)) => return Err(fields.mistake("text", "give either `data` or `text`")),
        (None, Some(text)) => ("text", text),
        (data, None) => ("data", data.unwrap_or_default()),
    };
    let data =
        data.try_into().map_err(|_| fields.mistake(key, format!("a call carries at most {MAX_CALL_DATA} bytes")))?;
    Ok(Payload { fallback, data })
}
