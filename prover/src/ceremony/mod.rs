//! Groth16's second phase, after Bowe, Gabizon and Miers.
//!
//! One person starts a transcript from a public powers-of-tau file. Each participant in turn verifies it, multiplies
//! every circuit's `δ` by a secret, and passes it on. The keys are sound if one participant of each phase kept no
//! secret. The first phase's own contributions are not verified here: that is `snarkjs powersoftau verify`.
//!
//! A transcript, in version 1, is:
//!
//! | bytes | content |
//! | --- | --- |
//! | 20 | `"lockstep-ceremony 1\n"` |
//! | 4 | the length of the record, little-endian |
//! | | the record, in SCALE: the sizes, each circuit and its shape, the first phase's id, and the contributions |
//! | | each circuit's latest proving key, in bellman's format |

mod checks;
mod contribution;
mod error;
mod key;
mod placeholder;
mod powers;
mod ptau;
mod record;
mod start;
#[cfg(test)]
mod tests;

pub use contribution::MAX_NAME_BYTES;
pub use error::CeremonyError;

use crate::{
    Error, Keys, Matrices, Parameters, encoding,
    keys::{directory::write_atomically, find_format, matrices},
};
use contribution::Contribution;
use lockstep_primitives::{
    bundle::FORMAT,
    keys::{Circuit, KeySet, Sizes},
    word::Hash,
};
use powers::Powers;
use record::{Header, Record};
use std::{
    fmt,
    fs::File,
    io::{BufRead, BufReader},
    path::Path,
};

/// The most contributions in a transcript.
pub const MAX_CONTRIBUTIONS: usize = 1024;

/// A contribution, as people refer to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contributor {
    /// Its place, from 1.
    pub number: usize,
    /// The name that its maker chose. Anyone can choose any name: only the hash identifies a contribution.
    pub name: String,
    /// The hash of the transcript up to and including it. Its maker publishes this, and finds it in the final list.
    pub hash: Hash,
}

impl fmt::Display for Contributor {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "contribution {} ({:?})", self.number, self.name)
    }
}

/// A valid transcript. The only ways to get one are to start it and to verify it, so no honest participant builds
/// on a bad key, and a bad key is always the fault of the last contributor or of the file's journey since.
#[derive(Clone)]
pub struct Ceremony {
    record: Record,
    keys: Vec<Parameters>,
}

impl Ceremony {
    /// Starts a transcript for all of a key set's circuits, or `only` some. It involves no secret.
    pub fn start(
        ptau: &Path,
        sizes: &Sizes,
        only: Option<&[Circuit]>,
        progress: &(dyn Fn(&str) + Sync),
    ) -> Result<Self, Error> {
        sizes.check()?;
        let mut circuits = only.map_or_else(|| sizes.circuits().collect(), <[_]>::to_vec);
        circuits.sort();
        circuits.dedup();
        let all: Vec<_> = circuits.iter().map(|&circuit| matrices(circuit, FORMAT, sizes)).collect::<Result<_, _>>()?;
        let powers = read_powers(ptau, &all, progress)?;
        let derive = |(circuit, matrices): (&Circuit, &Matrices)| {
            progress(&format!("deriving the key of {circuit:?}, {} constraints", matrices.constraints()));
            start::first_key(matrices, &powers)
        };
        let keys = circuits.iter().zip(&all).map(derive).collect();
        let circuits = circuits.into_iter().zip(all.iter().map(Matrices::shape)).collect();
        let header = Header { levels: sizes.levels, slots: sizes.slots.clone(), circuits, powers: powers.id() };
        Ok(Self { record: Record { header, contributions: Vec::new() }, keys })
    }

    /// Reads a transcript and verifies all of it: each contribution, and every point of every key against the
    /// powers of tau and the circuits of this build, in whichever format the transcript was started.
    pub fn verify(transcript: &Path, ptau: &Path, progress: &(dyn Fn(&str) + Sync)) -> Result<Self, Error> {
        let mut file = BufReader::new(File::open(transcript).map_err(Error::at(transcript))?);
        let record = Record::read(&mut file).ok_or(CeremonyError::Format)?;
        progress(&format!("verifying {} contributions", record.contributions.len()));
        let deltas = record.verify()?;

        let Header { circuits, powers: powers_id, .. } = &record.header;
        let bad_key = |circuit| CeremonyError::Key { circuit, last: record.contributors().last() };
        let (mut keys, mut all) = (Vec::new(), Vec::new());
        for &(circuit, shape) in circuits {
            let (key, sizes) =
                (Parameters::read(&mut file, false).map_err(|_| bad_key(circuit))?, record.header.sizes());
            // A slot has over 2^14 constraints. So a short file cannot make us build a huge circuit.
            if let Circuit::Chunk(size) = circuit
                && sizes.slots.get(usize::from(size)).is_none_or(|&slots| key.h.len() >> 14 < slots.into())
            {
                return Err(bad_key(circuit).into());
            }
            keys.push(key);
            let newest = matrices(circuit, FORMAT, &sizes)?;
            let found = find_format(circuit, &sizes, newest, |matrices| matrices.shape() == shape)?;
            let (format, matrices) = found.ok_or(CeremonyError::OtherCircuit(circuit))?;
            if format < FORMAT {
                progress(&format!("{circuit:?} is of format {format}: a change of keys needs format {FORMAT}"));
            }
            all.push(matrices);
        }
        if !file.fill_buf().map_err(Error::at(transcript))?.is_empty() {
            return Err(CeremonyError::Format.into());
        }

        let powers = read_powers(ptau, &all, progress)?;
        if powers.id() != *powers_id {
            return Err(CeremonyError::OtherPtau.into());
        }
        for (index, &(circuit, _)) in circuits.iter().enumerate() {
            progress(&format!("verifying the key of {circuit:?}"));
            if !key::is_valid(&keys[index], &all[index], &powers, &deltas[index]) {
                return Err(bad_key(circuit).into());
            }
        }
        Ok(Self { record, keys })
    }

    /// Adds a contribution. Its secrets come from the operating system, mixed with `entropy`, which may be empty;
    /// they never leave this process.
    pub fn contribute(&mut self, name: &str, entropy: &[u8]) -> Result<Contributor, Error> {
        if !contribution::is_valid_name(name) {
            return Err(CeremonyError::Name.into());
        }
        let number = self.record.contributions.len() + 1;
        if number > MAX_CONTRIBUTIONS {
            return Err(CeremonyError::Full.into());
        }
        // Room for all from the start: a vector that grows would leave copies behind.
        let mut secrets = Vec::with_capacity(self.keys.len());
        for _ in &self.keys {
            secrets.push(contribution::draw_secret(entropy)?);
        }
        let deltas: Vec<_> = self.keys.iter().map(|key| key.vk.delta_g1).collect();
        self.record.contributions.push(Contribution::new(&self.record.hash(), name, &deltas, &secrets));
        self.keys.iter_mut().zip(&secrets).for_each(|(key, secret)| key::rescale(key, secret));
        Ok(Contributor { number, name: name.into(), hash: self.record.hash() })
    }

    /// Writes the transcript, whole or not at all.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        write_atomically(path, |file| {
            self.record.write(file)?;
            self.keys.iter().try_for_each(|key| key.write(&mut *file))
        })
    }

    /// Adds the keys to a key directory. If circuits were left out, the set is only good for tests: see
    /// [`KeySet::is_partial`].
    pub fn export(&self, keys: &Keys) -> Result<KeySet, Error> {
        if self.record.contributions.is_empty() {
            return Err(CeremonyError::NoContribution.into());
        }
        let (sizes, circuits) = (self.sizes(), self.circuits());
        let verifying_key = |circuit| match circuits.iter().position(|&other| other == circuit) {
            Some(index) => self.keys[index].vk.clone(),
            None => placeholder::verifying_key(circuit, &self.keys[0].vk),
        };
        let set = encoding::key_set(&sizes, &sizes.circuits().map(verifying_key).collect::<Vec<_>>())?;
        let staging = keys.directory.stage(|| ())?;
        circuits.iter().zip(&self.keys).try_for_each(|(&circuit, key)| staging.add_key(circuit, key))?;
        staging.commit(&set)?;
        Ok(set)
    }

    /// The sizes of the key set.
    pub fn sizes(&self) -> Sizes {
        self.record.header.sizes()
    }

    /// The circuits that it makes keys for.
    pub fn circuits(&self) -> Vec<Circuit> {
        self.record.header.circuits.iter().map(|&(circuit, _)| circuit).collect()
    }

    /// Every contribution, in order.
    pub fn contributors(&self) -> Vec<Contributor> {
        self.record.contributors().collect()
    }
}

/// Reads as many powers as the largest of the circuits needs.
fn read_powers(ptau: &Path, circuits: &[Matrices], progress: &dyn Fn(&str)) -> Result<Powers, Error> {
    let size = circuits.iter().map(Matrices::domain_size).max().ok_or(CeremonyError::Circuits)?;
    progress(&format!("checking 2^{} powers of tau", size.ilog2()));
    ptau::read(ptau, size)
}
