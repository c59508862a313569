//! The credit stage: put, the provider's side of a trade, and the look-up of an offer's account to credit.

use super::{
    CreditWitness,
    carry::Carry,
    data::Data,
    debit::Debited,
    steps::{Steps, head},
};
use crate::gadgets::{
    Builder, Num, System,
    leaf::{AMOUNT_BITS, Asset, Holdings, Index, address},
    poseidon,
};
use lockstep_primitives::{bundle::Kind, leaf::Account, poseidon::Domain};

/// The leaf to credit. It is allocated early, because a trade and an offer refer to it in the debit stage.
pub struct Target {
    pub index: Index,
    pub asset: Asset,
    pub id: Num,
    owner: Num,
    exit: [Num; 2],
}

impl Target {
    pub fn new(b: &mut Builder<impl System>, witness: &CreditWitness) -> Self {
        let account = witness.leaf.account;
        let (index, owner) = (Index::new(b, witness.index), b.witness("owner", account.owner));
        let (asset, exit) = (Asset::new(b, account.asset), address(b, account.exit));
        let id = poseidon::hash(b, Domain::Account, [&owner, &asset.word, &exit[0], &exit[1]]);
        Self { index, asset, id, owner, exit }
    }
}

pub fn run(
    b: &mut Builder<impl System>,
    steps: &Steps,
    witness: &CreditWitness,
    target: &Target,
    debited: &Debited,
    carry: &mut Carry,
    data: &mut Data,
) {
    let Target { index, asset, id, owner, exit: [lo, hi] } = target;
    let credits = &steps.put + &steps.trade;
    let active = &credits + &debited.sets_offer;
    let ownerless = b.is_zero(owner);
    b.zero_if("the account has an owner", &active, &ownerless);
    b.zero_if("the leaf is in its asset's subtree", &active, &(index.chain() - &asset.chain));

    let old = Holdings::new(b, &witness.leaf);
    let opens = b.flag("opens", witness.opens);
    b.zero_if("only a put opens a leaf", &opens, &steps.put.not());
    for word in [&old.funds(), &old.offer, &old.price] {
        b.zero_if("an opened leaf starts empty", &opens, word);
    }
    let old_id = b.select(&opens, &Num::constant(Account::default().id()), id);
    let old_hash = old.hash(b, &old_id);

    let put = carry.hand.remove(b, &steps.put, &asset.word, witness.amount);
    let credit = &put.amount + &debited.input;
    let balance = b.require_range("the balance does not overflow", &(&old.balance + &credit), AMOUNT_BITS);
    let new_hash = Holdings { balance, ..old }.hash(b, id);
    carry.update(b, &active, index, &witness.path, [&old_hash, &new_hash]);

    let terms = head(&[(Kind::Put, &steps.put)], &put.rest, hi, &put.stated);
    carry.agree(b, &steps.put, [&terms, &asset.word, lo, owner], data);
    let change = head(&[(Kind::Put, &(&credits - &opens)), (Kind::Open, &opens)], &Num::zero(), &index.value, &credit);
    data.note_credit(b, &active, index);
    data.push_change(b, &credits, &change);
    data.push_account(b, &opens, [owner, &asset.word, lo, hi], id);
}
