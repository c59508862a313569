//! The pallet's tests, and what they share.

mod batches;
mod fees;
mod groups;
mod intake;

use crate::{mock::*, *};
use frame_support::{assert_noop, assert_ok};
use lockstep_primitives::{
    bundle::{Amount, Step},
    invocation::Invocation,
    testing::{A, B, Party, World, signed},
};

type Refusal = Error<Test>;

const ALICE: Party = Party::ALICE;
const BOB: Party = Party::BOB;

fn submit(bundle: SignedBundle) -> DispatchResult {
    State::submit(RuntimeOrigin::signed(SUBMITTER), bundle)
}

/// Admits one invocation, and returns its verdict.
fn admit(chain: Chain, invocation: Invocation) -> Verdict {
    let index = Chains::<Test>::get(chain).unwrap().admitted;
    assert_ok!(State::admit(chain, &[invocation], |_| None));
    State::status(BundleId::Invoked(chain, index)).unwrap().verdict
}

fn invoke(steps: Vec<Step>) -> Verdict {
    admit(steps[0].asset().chain, Invocation::from(&signed(steps, &[])))
}

/// Sends a bundle by whichever way in it has. Tells whether it was applied.
fn send(bundle: &SignedBundle) -> bool {
    if bundle.bundle.is_invoked() {
        matches!(admit(bundle.bundle.steps[0].asset().chain, bundle.into()), Verdict::Applied(_))
    } else {
        submit(bundle.clone()).is_ok()
    }
}

/// Brings the pallet to [`World::market`], in three bundles.
fn market() -> World {
    assert!(World::market_bundles().iter().all(send));
    World::market()
}

fn deposit() -> Verdict {
    invoke(vec![ALICE.receive(A, 1), ALICE.put(A)])
}

fn seal(sizes: &[u16]) -> (BatchNumber, Sealed) {
    State::seal(sizes, false, |_| 0).unwrap()
}
