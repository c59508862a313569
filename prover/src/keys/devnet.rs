//! INSECURE keys from a public seed. Anyone can forge proofs under them.

use super::{
    directory::{Directory, write_atomically},
    matrices,
};
use crate::{Error, Matrices, ToxicWaste, encoding, generate};
use codec::Encode;
use lockstep_circuits::{Fr, fr};
use lockstep_primitives::{
    Word,
    keys::{Circuit, KeySet, Sizes},
    word::{Hash, keccak},
};
use rayon::prelude::*;
use std::{fs, path::Path};

const SEED: &[u8] = b"lockstep/1/insecure-devnet-keys";
const WARNING: &[u8] =
    b"These keys come from a public seed. Anyone can forge proofs under them: use them on a devnet only.\n";

fn secret(name: &str, context: &[u8]) -> Fr {
    fr(Word::digest(&[SEED, name.as_bytes(), context]))
}

/// `δ` depends on the shape, so that any change to a circuit changes the key id.
fn waste(shape: &Hash) -> ToxicWaste {
    let [tau, alpha, beta] = ["tau", "alpha", "beta"].map(|name| secret(name, &[]));
    ToxicWaste { tau, alpha, beta, delta: secret("delta", shape) }
}

/// The sizes that a devnet uses: 16 seats, and chunks of 2¹⁶ and 2¹⁸ constraints.
pub fn devnet_sizes() -> Sizes {
    Sizes { levels: 2, slots: vec![2, 12] }
}

pub fn find_or_make(
    directory: &Directory,
    format: u8,
    sizes: &Sizes,
    progress: &dyn Fn(&str),
) -> Result<KeySet, Error> {
    sizes.check()?;
    let record = |circuit| matrices(circuit, format, sizes).map(|matrices| (circuit, matrices.shape(), matrices));
    let circuits: Vec<_> = sizes.circuits().collect();
    let circuits: Vec<(Circuit, Hash, Matrices)> =
        circuits.into_par_iter().with_max_len(1).map(record).collect::<Result<_, _>>()?;
    let shapes: Vec<_> = circuits.iter().map(|(_, shape, _)| shape).collect();
    let name = keccak(&[SEED, &(sizes.levels, &sizes.slots, shapes).encode()]);
    let pointer = directory.0.join(format!("devnet-{}", hex::encode(name)));
    if let Some(set) = cached(directory, &pointer) {
        return Ok(set);
    }

    let staging = directory.stage(|| progress("waiting for another process that is making keys"))?;
    if let Some(set) = cached(directory, &pointer) {
        return Ok(set);
    }
    let mut verifying_keys = Vec::new();
    for (circuit, shape, matrices) in circuits {
        progress(&format!("making insecure devnet keys: {circuit:?}, {} constraints", matrices.constraints()));
        let key = generate(&matrices, &waste(&shape))?;
        staging.add_key(circuit, &key)?;
        verifying_keys.push(key.vk);
    }
    let set = encoding::key_set(sizes, &verifying_keys)?;
    staging.add_file("INSECURE", WARNING)?;
    staging.commit(&set)?;
    write_atomically(&pointer, |file| writeln!(file, "{}", hex::encode(set.id())))?;
    Ok(set)
}

/// The set that a pointer names, if all its files are there.
fn cached(directory: &Directory, pointer: &Path) -> Option<KeySet> {
    let id = hex::decode(fs::read_to_string(pointer).ok()?.trim()).ok()?.try_into().ok()?;
    let set = directory.key_set(&id).ok()?;
    set.sizes().circuits().all(|circuit| directory.key_path(&id, circuit).is_file()).then_some(set)
}
