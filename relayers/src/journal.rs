//! The record of which content was signed for each batch number. Signing two is slashed, so the record reaches
//! the disk before a signature exists.

use lockstep_client::{Error, Result};
use lockstep_primitives::{
    Word,
    batch::{BatchNumber, Content},
    trails::MAX_AT_RISK,
};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

const VERSION: u32 = 1;
/// How many numbers are remembered. Only those of the widest window can still be asked for, and earlier
/// ones are refused.
const KEPT: usize = 2 * MAX_AT_RISK as usize;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entries {
    version: u32,
    deployment: Word,
    /// Numbers below this were forgotten.
    floor: BatchNumber,
    /// The digest of each content.
    signed: BTreeMap<BatchNumber, Word>,
}

pub struct Journal {
    path: PathBuf,
    entries: Entries,
    /// Keeps a second relayer out of the directory.
    _lock: File,
}

impl Journal {
    pub fn open(directory: &Path, deployment: Word) -> Result<Self> {
        let lock = fs::create_dir_all(directory).and_then(|()| File::create(directory.join("lock")));
        let lock = lock.map_err(|error| Error::file(directory, error))?;
        lock.try_lock().map_err(|_| Error::file(directory, "another relayer is using this directory"))?;
        let path = directory.join("signed.json");
        let entries = match fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| Error::file(&path, error))?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                Entries { version: VERSION, deployment, floor: 0, signed: BTreeMap::new() }
            }
            Err(error) => return Err(Error::file(&path, error)),
        };
        if (entries.version, entries.deployment) != (VERSION, deployment) {
            let cause = format!("it is of version {} and deployment {}", entries.version, entries.deployment);
            return Err(Error::file(&path, format!("{cause}, not of version {VERSION} and deployment {deployment}")));
        }
        Ok(Self { path, entries, _lock: lock })
    }

    /// Records that this content is about to be signed, unless another was for its number.
    pub fn commit_to(&mut self, content: &Content) -> Result<()> {
        let (number, digest) = (content.number, Word::digest(&[&codec::Encode::encode(content)]));
        match self.entries.signed.get(&number) {
            Some(&signed) if signed == digest => return Ok(()),
            None if number >= self.entries.floor => {}
            _ => return Err(Error::Unexpected(format!("asked to sign a second content for batch {number}; refusing"))),
        }
        let mut entries = self.entries.clone();
        entries.signed.insert(number, digest);
        if entries.signed.len() > KEPT {
            entries.floor = entries.signed.pop_first().map_or(0, |(forgotten, _)| forgotten + 1);
        }
        self.write(&entries).map_err(|error| Error::file(&self.path, error))?;
        self.entries = entries;
        Ok(())
    }

    fn write(&self, entries: &Entries) -> io::Result<()> {
        let draft = self.path.with_extension("draft");
        let mut file = File::create(&draft)?;
        file.write_all(&serde_json::to_vec(entries)?)?;
        file.sync_all()?;
        fs::rename(&draft, &self.path)?;
        self.path.parent().map_or(Ok(()), |directory| File::open(directory)?.sync_all())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn content(number: BatchNumber, time: u64) -> Content {
        let (old_root, new_root, voter_root, next_voter_root, data_hash, key_id) = Default::default();
        Content { number, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit: 0, time }
    }

    #[test]
    fn a_second_content_is_refused_even_after_a_restart() {
        let directory = tempfile::tempdir().unwrap();
        Journal::open(directory.path(), Word::ZERO).unwrap().commit_to(&content(1, 5)).unwrap();
        let mut journal = Journal::open(directory.path(), Word::ZERO).unwrap();
        assert!(journal.commit_to(&content(1, 6)).is_err());
        assert!(journal.commit_to(&content(1, 5)).is_ok());
    }

    #[test]
    fn a_journal_of_version_1_still_binds_its_voter() {
        let (directory, journal) = (tempfile::tempdir().unwrap(), include_str!("../../tests/v1/signed.json"));
        fs::write(directory.path().join("signed.json"), journal).unwrap();
        let deployment = serde_json::from_str::<Entries>(journal).unwrap().deployment;
        // A batch starts with its content. This one was in flight, and signed.
        let signed: Content = codec::Decode::decode(&mut &include_bytes!("../../tests/v1/batch.scale")[..]).unwrap();
        let mut journal = Journal::open(directory.path(), deployment).unwrap();
        assert!(journal.commit_to(&Content { time: signed.time + 1, ..signed }).is_err());
        assert!(journal.commit_to(&signed).is_ok());
    }

    #[test]
    fn a_forgotten_number_is_refused() {
        let directory = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(directory.path(), Word::ZERO).unwrap();
        (1..=KEPT as u64 + 1).for_each(|number| journal.commit_to(&content(number, 5)).unwrap());
        assert!(journal.commit_to(&content(1, 6)).is_err());
        // After a skip, the oldest batch of the widest window is signed again.
        assert!(journal.commit_to(&content(KEPT as u64 + 2 - u64::from(MAX_AT_RISK), 5)).is_ok());
    }

    #[test]
    fn a_shared_damaged_or_foreign_journal_stops_the_relayer() {
        let directory = tempfile::tempdir().unwrap();
        let error = |deployment| Journal::open(directory.path(), deployment).err().unwrap().to_string();
        let mut first = Journal::open(directory.path(), Word::ZERO).unwrap();
        first.commit_to(&content(1, 5)).unwrap();
        assert!(error(Word::ZERO).contains("another relayer"));
        drop(first);
        assert!(error(Word::from(1)).contains("not of version 1 and deployment"));
        fs::write(directory.path().join("signed.json"), "{").unwrap();
        assert!(error(Word::ZERO).contains("signed.json"));
    }
}
