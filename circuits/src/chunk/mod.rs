//! The chunk circuit.
//!
//! **Public inputs:** a commitment to the chunk's data, a point `z`, and the data's value `y` at `z`.
//!
//! **Witness:** the deployment, the old root and its subtrees' roots, the regions in use, the time, the manifest's
//! digest, and a [`Slot`] for each of the circuit's slots.
//!
//! **Statement:** the slots hold whole bundles, which the state machine accepts one after the other from the old
//! root; and the data, with the new root, the marks, the invoked bundles' terms, the changes and the payouts, is just
//! what they give. The manifest is only carried: voters answer for it.
//!
//! A slot has four stages: receive, debit, credit and payout. Each serves one step or is idle, and a trade or an
//! offer takes both the debit and the credit. So a transfer of either kind is one slot, with two leaf updates
//! and one signature.
//!
//! The circuit has a *format*. Format 2 adds two kinds of step, the marks and the manifest, and ties each debited
//! leaf to its asset's chain. It also does the same work in fewer constraints. Format 1 has none of that, and so
//! keeps the constraints that its keys were made for.

mod carry;
mod credit;
mod data;
mod debit;
mod payout;
mod receive;
mod regions;
mod steps;
mod subtrees;
mod v1;
mod witness;

pub use witness::{Chunk, CreditWitness, DebitWitness, PayoutWitness, ReceiveWitness, RegionWitness, Slot};

use crate::gadgets::{Builder, Num, System};
use carry::{Carry, Tree};
use data::Data;
use lockstep_primitives::bundle::TIME_BITS;
use regions::Regions;
use steps::Steps;
use subtrees::Subtrees;

impl Chunk {
    pub(crate) fn constrain(&self, b: &mut Builder<impl System>) {
        let commitment = b.input("commitment", self.inputs[0]);
        let z = b.input("z", self.inputs[1]);
        let y = b.input("y", self.inputs[2]);
        let computed = self.run(b, &z);
        b.require_equal("the commitment is to the data", &computed.0, &commitment);
        b.require_equal("the data has that value at z", &computed.1, &y);
    }

    /// Runs every slot, and returns the data's commitment and its value at `z`.
    fn run(&self, b: &mut Builder<impl System>, z: &Num) -> (Num, Num) {
        let deployment = b.witness("deployment", self.deployment);
        let old_root = b.witness("old root", self.old_root);
        let time = b.uint("time", u128::from(self.time), TIME_BITS);
        let tree = match self.format {
            1 => Tree::Whole(old_root.clone()),
            _ => {
                let subtrees = Subtrees::new(b, &old_root, &self.subtrees);
                Tree::Partial(Box::new(b.scope("regions", |b| Regions::new(b, subtrees, &self.regions))))
            }
        };
        let mut carry = Carry::new(b, self.format, &deployment, tree);
        let mut data = Data::new(b, self.format, z);
        if self.format >= 2 {
            data.push_manifest(b, self.manifest);
        }
        for slot in &self.slots {
            let steps = b.scope("steps", |b| Steps::new(b, self.format, slot, &carry.unfinished, &time));
            b.scope("bundle", |b| carry.begin(b, &steps, slot.digest));
            let received = b.scope("receive", |b| receive::run(b, &steps, &slot.receive, &mut carry, &mut data));
            let target = b.scope("credit", |b| credit::Target::new(b, &slot.credit));
            let debited =
                b.scope("debit", |b| debit::run(b, &steps, &slot.debit, &received, &target, &mut carry, &mut data));
            b.scope("credit", |b| credit::run(b, &steps, &slot.credit, &target, &debited, &mut carry, &mut data));
            b.scope("payout", |b| payout::run(b, &steps, &slot.payout, &mut carry, &mut data));
            b.scope("bundle", |b| carry.end(b, &steps, &mut data));
        }
        b.require_equal("the last bundle ends in the chunk", &carry.unfinished, &Num::zero());
        let new_root = match carry.tree {
            Tree::Whole(root) => root,
            Tree::Partial(regions) => b.scope("regions", |b| regions.finish(b, &self.regions, &mut data)),
        };
        data.finish(b, [&deployment, &old_root, &new_root], &time)
    }
}
