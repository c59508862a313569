//! Key sets on disk, and proofs under them.

mod devnet;
pub(crate) mod directory;

pub use devnet::devnet_sizes;

use crate::{Blinding, Error, Matrices, Prover, encode_proof};
use directory::Directory;
use lockstep_circuits::{Instance, certificate::Certificate, chunk::Chunk};
use lockstep_primitives::{
    Word,
    batch::Proved,
    bundle::FORMAT,
    groth16::{Claim, Proof, verify},
    job::{Task, Witness},
    keys::{Circuit, KeyId, KeySet, Sizes},
};
use std::{
    collections::{BTreeMap, VecDeque},
    fs,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

/// How many key sets stay in memory. A change of keys has two in use at once.
const LOADED_SETS: usize = 2;

/// A directory of key sets, each in a subdirectory that is named by its key id in hex.
pub struct Keys {
    pub(crate) directory: Directory,
    /// The most recently used comes first.
    loaded: Mutex<VecDeque<(KeyId, Arc<Loaded>)>>,
}

struct Loaded {
    set: KeySet,
    provers: Mutex<BTreeMap<Circuit, Arc<Ready>>>,
}

/// A circuit's prover, and the format that its key turned out to be of.
struct Ready {
    prover: Prover,
    format: u8,
}

impl Keys {
    /// Touches nothing on disk until it is used.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self { directory: Directory(dir.into()), loaded: Mutex::default() }
    }

    /// `$LOCKSTEP_KEYS`, or else `~/.cache/lockstep/keys`.
    pub fn default_dir() -> Option<PathBuf> {
        let chosen = std::env::var_os("LOCKSTEP_KEYS").filter(|dir| !dir.is_empty());
        chosen.map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".cache/lockstep/keys")))
    }

    /// The directory that holds, or would hold, a key set's files.
    pub fn path(&self, id: &KeyId) -> PathBuf {
        self.directory.set_path(id)
    }

    /// INSECURE keys from a public seed. They are made once for these sizes and the circuits' present shapes, and
    /// found on disk after that. Callers may overlap or be interrupted. `progress` gets short lines for a human.
    pub fn devnet(&self, sizes: &Sizes, progress: &(dyn Fn(&str) + Sync)) -> Result<KeySet, Error> {
        self.devnet_in_format(FORMAT, sizes, progress)
    }

    /// Like [`Self::devnet`], for the keys that a release of an earlier format made. One directory can hold both.
    pub fn devnet_in_format(
        &self,
        format: u8,
        sizes: &Sizes,
        progress: &(dyn Fn(&str) + Sync),
    ) -> Result<KeySet, Error> {
        devnet::find_or_make(&self.directory, format, sizes, progress)
    }

    /// The checked key set of this id.
    pub fn key_set(&self, id: &KeyId) -> Result<KeySet, Error> {
        self.directory.key_set(id)
    }

    /// Reads each of a key set's proving keys, and checks that it belongs to the set.
    pub fn check(&self, id: &KeyId) -> Result<(), Error> {
        let set = self.key_set(id)?;
        set.sizes().circuits().try_for_each(|circuit| self.directory.proving_key(&set, circuit).map(drop))
    }

    /// Proves an instance, and verifies the proof as a chain would. The proving key is loaded once and kept.
    /// Only a ticket's proof is blinded, as no other witness is secret. An exit is proved in its key's format.
    pub fn prove(&self, id: &KeyId, circuit: Circuit, instance: &Instance) -> Result<Proof, Error> {
        let blinding = match (circuit, instance) {
            (Circuit::Ticket, Instance::Ticket(_)) => Blinding::random(),
            (Circuit::Certificate, Instance::Certificate(_))
            | (Circuit::Exit, Instance::Exit(_))
            | (Circuit::Chunk(_), Instance::Chunk(_)) => Blinding::NONE,
            _ => return Err(Error::WitnessShape),
        };
        let loaded = self.load(id)?;
        let Ready { prover, format } = &*self.prover(&loaded, circuit)?;
        let proof = encode_proof(&match instance {
            Instance::Exit(_) => prover.prove(&instance.clone().in_format(*format), blinding),
            _ => prover.prove(instance, blinding),
        }?);
        if !verify(&loaded.set, &[Claim { circuit, inputs: &instance.inputs(), proof: &proof }]) {
            // The witness held, so the key is at fault. Read it afresh next time, in case it has been mended.
            lock(&loaded.provers).remove(&circuit);
            return Err(Error::InvalidProof);
        }
        Ok(proof)
    }

    /// Builds a task's witness, and proves it. Without the keys it fails at once, and remembers nothing of that.
    pub fn run(&self, task: &Task) -> Result<Proved, Error> {
        let loaded = self.load(&task.key_id)?;
        let sizes = loaded.set.sizes();
        let build = |size: u8, chunk, manifest| {
            let circuit = Circuit::Chunk(size);
            let slots = *sizes.slots.get(usize::from(size)).ok_or(Error::NoCircuit(circuit))?;
            let (chunk, _) = Chunk::in_format(self.prover(&loaded, circuit)?.format, chunk, slots.into(), manifest)?;
            Ok::<_, Error>((circuit, chunk.inputs[0], Instance::Chunk(chunk)))
        };
        let (circuit, commitment, instance) = match &task.witness {
            Witness::Chunk { circuit, chunk } => build(*circuit, chunk, None)?,
            Witness::FirstChunk { circuit, chunk, manifest } => build(*circuit, chunk, Some(*manifest))?,
            Witness::Certificate(witness) => {
                (Circuit::Certificate, Word::ZERO, Instance::Certificate(Certificate::new(witness, sizes.levels)?))
            }
        };
        Ok(Proved { commitment, proof: self.prove(&task.key_id, circuit, &instance)? })
    }

    fn load(&self, id: &KeyId) -> Result<Arc<Loaded>, Error> {
        let mut sets = lock(&self.loaded);
        let loaded = match sets.iter().position(|(other, _)| other == id).and_then(|index| sets.remove(index)) {
            Some((_, loaded)) => loaded,
            None => Arc::new(Loaded { set: self.key_set(id)?, provers: Mutex::default() }),
        };
        sets.push_front((*id, loaded.clone()));
        sets.truncate(LOADED_SETS);
        Ok(loaded)
    }

    fn prover(&self, loaded: &Loaded, circuit: Circuit) -> Result<Arc<Ready>, Error> {
        if let Some(prover) = lock(&loaded.provers).get(&circuit) {
            return Ok(prover.clone());
        }
        // No lock is held meanwhile, so that a ticket never waits for a chunk's key.
        let (sizes, path) = (loaded.set.sizes(), self.directory.key_path(&loaded.set.id(), circuit));
        if loaded.set.section(circuit).is_none() {
            return Err(Error::NoCircuit(circuit));
        }
        // A set may still be on its way here. That must not cost the recording of a circuit.
        fs::metadata(&path).map_err(Error::at(&path))?;
        let (newest, key) =
            rayon::join(|| matrices(circuit, FORMAT, &sizes), || self.directory.proving_key(&loaded.set, circuit));
        let (newest, key) = (newest?, key?);
        // A key has a point for each witness, and each format has another number of those.
        let fits = |matrices: &Matrices| matrices.variables - matrices.inputs == key.l.len();
        let (format, matrices) = find_format(circuit, &sizes, newest, fits)?.ok_or(Error::KeyShape)?;
        let prover = Arc::new(Ready { prover: Prover::new(matrices, key)?, format });
        Ok(lock(&loaded.provers).entry(circuit).or_insert(prover).clone())
    }
}

/// The constraints of one of a key set's circuits, in a format.
pub(crate) fn matrices(circuit: Circuit, format: u8, sizes: &Sizes) -> Result<Matrices, Error> {
    Matrices::new(&Instance::blank(circuit, sizes).ok_or(Error::NoCircuit(circuit))?.in_format(format))
}

/// The newest format in which a circuit `fits`, and its constraints there.
pub(crate) fn find_format(
    circuit: Circuit,
    sizes: &Sizes,
    newest: Matrices,
    fits: impl Fn(&Matrices) -> bool,
) -> Result<Option<(u8, Matrices)>, Error> {
    if fits(&newest) {
        return Ok(Some((FORMAT, newest)));
    }
    drop(newest);
    for format in (1..FORMAT).rev() {
        let older = matrices(circuit, format, sizes)?;
        if fits(&older) {
            return Ok(Some((format, older)));
        }
    }
    Ok(None)
}

/// These locks guard caches, which are valid after every step, so a panic elsewhere cannot have spoiled them.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
