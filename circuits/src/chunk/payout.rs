//! The payout stage: pay and call.

use super::{
    PayoutWitness,
    carry::Carry,
    data::Data,
    steps::{Steps, head},
};
use crate::gadgets::{
    Builder, Num, System,
    leaf::{Asset, address},
};
use lockstep_primitives::bundle::Kind;

pub fn run(b: &mut Builder<impl System>, steps: &Steps, witness: &PayoutWitness, carry: &mut Carry, data: &mut Data) {
    let (active, kinds) = (&steps.pay + &steps.call, [(Kind::Pay, &steps.pay), (Kind::Call, &steps.call)]);
    let asset = Asset::new(b, witness.asset).word;
    let [lo, hi] = address(b, witness.to);
    let payload = b.witness("payload", witness.payload);
    b.zero_if("only a call has a payload", &steps.call.not(), &payload);
    let paid = carry.hand.remove(b, &active, &asset, witness.amount);
    carry.agree(b, &active, [&head(&kinds, &paid.rest, &hi, &paid.stated), &asset, &lo, &payload], data);

    let origin = carry.origin.each_ref().map(|word| b.mul(word, &steps.call));
    let head = head(&kinds, &Num::zero(), &hi, &paid.amount);
    data.push_payout(b, &active, [&head, &asset, &lo, &payload, &origin[0], &origin[1]]);
}
