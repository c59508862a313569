//! The statements with which announced keys are tried before they take over.
//!
//! Each is about a state of one leaf, or a voter tree of one seat, whose secret key is public. Each names a [`seed`]
//! where a real statement names the deployment, so no proof of one is of use on any network, or in another trial.

use crate::{
    Word,
    bundle::{Amount, Bundle, NEVER, Step},
    chunk::{ChunkData, Mark},
    effect::{Change, Payout},
    job::{CertificateWitness, ChunkWitness},
    leaf::{self, Account, Address, Asset, Leaf, LeafIndex},
    signature::SecretKey,
    store::{self, MemoryStore},
    tree, voters,
};
use alloc::vec;
use bls12_381::Scalar;

const TAG: &[u8] = b"lockstep/2/trial";
const KEY_SEED: [u8; 32] = [1; 32];
/// The owner of [`KEY_SEED`]'s key, written out so that a verifier does no curve arithmetic. A test derives it.
const OWNER: Word =
    Word(Scalar::from_raw([0x6a141b5a1b6c5fda, 0x5ba217b3bc9b977e, 0xf6e7088fcd3d50ba, 0x4d3002fe44a18b4c]));
const ASSET: Asset = Asset { chain: 0, token: [1; 20] };
const ADDRESS: Address = Address([1; 32]);
const ACCOUNT: Account = Account { owner: OWNER, asset: ASSET, exit: ADDRESS };
const LEAF: LeafIndex = 0;
const BALANCE: u128 = 1;
const TIME: u64 = 1;

/// What stands for the deployment in the trial of one announcement.
pub fn seed(deployment: Word, serial: u64) -> Word {
    Word::digest(&[TAG, &deployment.to_bytes(), &serial.to_be_bytes()])
}

/// The witness of the trial chunk, which fits a circuit of any size.
pub fn chunk_witness(seed: Word) -> Option<ChunkWitness> {
    let bundles = vec![bundle()?.sign(seed, &[&SecretKey::from_seed(&KEY_SEED)])];
    Some(ChunkWitness { deployment: seed, time: TIME, state: state().0, bundles })
}

/// The data that [`chunk_witness`] gives.
pub fn chunk_data(seed: Word) -> Option<ChunkData> {
    let ((mut state, old_root), change) = (state(), Change::Taken(BALANCE));
    let old = tree::subtree_root(&state, ASSET.chain);
    let new_root = store::write(&mut state, &[(LEAF, change.apply(funded()).ok()?)].into());
    let payout = Payout { to: ADDRESS, asset: ASSET, amount: BALANCE, call: None };
    let mut data = ChunkData::new(seed, old_root, TIME);
    data.push(&bundle()?, [(LEAF, change)], [payout], new_root);
    data.mark([Mark { chain: ASSET.chain, old, new: tree::subtree_root(&state, ASSET.chain) }]);
    Some(data)
}

/// The witness of the trial certificate, for a voter tree of so many levels.
pub fn certificate_witness(seed: Word, levels: u8) -> CertificateWitness {
    let mut owners = vec![OWNER];
    owners.resize(voters::seats(levels), Word::ZERO);
    CertificateWitness { owners, message: seed, signatures: vec![SecretKey::from_seed(&KEY_SEED).sign(seed)] }
}

/// The public inputs that [`certificate_witness`] gives.
pub fn certificate_inputs(seed: Word, levels: u8) -> [Word; 2] {
    [voters::root(levels, [OWNER]), seed]
}

/// The state of the trial exit, and the leaf that exits.
pub fn exit_state() -> (MemoryStore, LeafIndex) {
    (state().0, LEAF)
}

/// The public inputs of the trial exit.
pub fn exit_inputs(seed: Word) -> [Word; 6] {
    leaf::exit_inputs(seed, state().1, LEAF, BALANCE, ASSET, ADDRESS)
}

/// It is invoked, so that its step of format 2 is in the chunk's data.
fn bundle() -> Option<Bundle> {
    let steps = vec![
        Step::Receive { sender: ADDRESS, asset: ASSET, amount: 0 },
        Step::TakeFrom { leaf: LEAF, nonce: 0, account: ACCOUNT, amount: BALANCE },
        Step::Pay { to: ADDRESS, asset: ASSET, amount: Amount::Rest },
    ];
    Bundle::new(NEVER, steps).ok()
}

fn funded() -> Leaf {
    Leaf { account: ACCOUNT, balance: BALANCE, ..Leaf::default() }
}

/// The state, and its root.
fn state() -> (MemoryStore, Word) {
    let mut state = MemoryStore::default();
    let root = store::write(&mut state, &[(LEAF, funded())].into());
    (state, root)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_owner_is_that_of_the_public_key() {
        assert_eq!(OWNER, SecretKey::from_seed(&KEY_SEED).public().owner());
    }

    #[test]
    fn each_announcement_of_each_network_has_its_own_seed() {
        let (one, two) = (Word::from(1), Word::from(2));
        assert_eq!(alloc::collections::BTreeSet::from([one, seed(one, 1), seed(one, 2), seed(two, 1)]).len(), 4);
    }
}
