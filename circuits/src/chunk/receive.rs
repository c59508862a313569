//! The receive stage. The circuit publishes its terms; the proxy holds them against its queue.

use super::{
    ReceiveWitness,
    carry::Carry,
    data::Data,
    steps::{Steps, head},
};
use crate::gadgets::{
    Builder, Num, System,
    leaf::{AMOUNT_BITS, Asset, HIGH_BITS, address},
};
use lockstep_primitives::bundle::{Head, Kind};

/// What an exit in the same slot needs to know.
pub struct Received {
    pub asset: Num,
    pub sender: [Num; 2],
}

pub fn run(
    b: &mut Builder<impl System>,
    steps: &Steps,
    witness: &ReceiveWitness,
    carry: &mut Carry,
    data: &mut Data,
) -> Received {
    let asset = Asset::new(b, witness.asset);
    let [lo, hi] = address(b, witness.sender);
    let amount = b.uint("amount", witness.amount, AMOUNT_BITS);
    b.zero_if("an idle stage moves nothing", &steps.receive.not(), &amount);
    carry.hand.fill(b, &steps.receive, &asset.word, &amount);
    carry.set_origin(b, &steps.receive, [&lo, &((asset.chain + Num::constant(1)).shl(HIGH_BITS) + &hi)]);

    let head = head(&[(Kind::Receive, &steps.receive)], &Num::zero(), &steps.expiry.shl(Head::EXPIRY_AT), &amount);
    carry.agree(b, &steps.receive, [&head, &asset.word, &lo, &hi], data);
    Received { asset: asset.word, sender: [lo, hi] }
}
