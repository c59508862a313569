//! Notes on disk of what a sender has signed, so that a run which was cut short is not paid for twice.
//!
//! Each run writes only its own file, and replaces it whole, so processes can share a journal.

mod standing;
#[cfg(test)]
mod tests;

pub use standing::Standing;

use crate::{Error, Identity, Result, native::Pending, text};
use alloy::primitives::B256;
use codec::Encode;
use lockstep_primitives::{
    Word,
    bundle::{Amount, Bundle, Step},
    leaf::{Address, Chain, LeafIndex},
    word::keccak,
};
use serde::{Deserialize, Serialize};
use std::{
    fs::{self, DirBuilder, File, TryLockError},
    io::{self, ErrorKind},
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
    time::Duration,
};

const VERSION: u32 = 1;
/// How long a record is kept after its last change.
const KEPT: Duration = Duration::from_secs(7 * 86_400);

/// What a user asked for. Two runs of one command have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Intent([u8; 32]);

impl Intent {
    /// Of anything that has an encoding.
    pub fn of(request: impl Encode) -> Self {
        Self(keccak(&[&request.encode()]))
    }

    /// Of a bundle, less all that a wallet looks up afresh: its expiry, nonces and quotes, and steps that move nothing.
    pub fn of_bundle(bundle: &Bundle) -> Self {
        let asked = |step: &Step| match step.clone().in_format_1() {
            Step::Receive { amount: 0, .. } | Step::Take { amount: 0, .. } => None,
            Step::Put { amount: Amount::Exact(0), .. } => None,
            Step::Take { leaf, asset, amount, .. } => Some(Step::Take { leaf, nonce: 0, asset, amount }),
            Step::Offer { leaf, asset, terms, .. } => Some(Step::Offer { leaf, nonce: 0, asset, terms }),
            Step::Trade { asset, .. } => Some(Step::Trade { leaf: 0, asset, min_output: 0 }),
            other => Some(other),
        };
        Self::of(bundle.steps.iter().filter_map(asked).collect::<Vec<_>>())
    }

    fn name(self) -> String {
        hex::encode(&self.0[..16])
    }
}

/// What one run has sent.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Record {
    version: u32,
    /// The chain of its transaction; none for the aggregator.
    pub chain: Option<Chain>,
    sender: B256,
    /// Each attempt at that transaction, oldest first.
    pub attempts: Vec<Pending>,
    /// Its bundle's id, once that is known.
    pub id: Option<String>,
    /// The leaves that its bundle uses, each with the nonce.
    pub nonces: Vec<(LeafIndex, u32)>,
    /// How far the run came.
    pub progress: Progress,
}

/// How far a run came.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Progress {
    /// It is still going, or was cut short.
    Started,
    /// It gave up following its bundle, and said how to go on.
    Left,
    /// It did all that was asked. Only its nonces still matter.
    Done,
}

impl Record {
    /// Of a run that has yet to sign a transaction.
    pub fn new(chain: Option<Chain>, sender: Address) -> Self {
        let (attempts, id, nonces) = Default::default();
        Self { version: VERSION, chain, sender: sender.0.into(), attempts, id, nonces, progress: Progress::Started }
    }

    /// Reads one.
    pub fn read(path: &Path) -> Result<Self> {
        let record = serde_json::from_str(&text::read(path)?).ok().filter(|record: &Self| record.version == VERSION);
        record.ok_or_else(|| Error::file(path, format!("it is damaged, or not of version {VERSION}")))
    }

    /// Writes it whole, or not at all.
    pub fn write(&self, path: &Path) -> Result<()> {
        text::write(path, &serde_json::to_string(self).map_err(|error| Error::file(path, error))?)?;
        // The new name must outlast a power cut too.
        path.parent().map_or(Ok(()), |x| File::open(x)?.sync_all()).map_err(|error| Error::file(path, error))
    }
}

/// One identity's records in one deployment.
pub struct Journal(PathBuf);

/// Shows other processes that a command is running, until it is dropped or its process ends.
pub struct Turn(PathBuf, #[expect(dead_code, reason = "it holds the lock")] File);

impl Drop for Turn {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

impl Journal {
    /// Opens or makes one under a state folder, and drops its old records.
    pub fn open(state: &Path, deployment: Word, who: &Identity) -> Result<Self> {
        let folder = Self::of_deployment(state, deployment).join(hex::encode(who.evm.address()));
        DirBuilder::new().recursive(true).mode(0o700).create(&folder).map_err(|error| Error::file(&folder, error))?;
        let old = |path: &PathBuf| {
            fs::metadata(path).and_then(|x| x.modified()).is_ok_and(|x| x.elapsed().is_ok_and(|age| age > KEPT))
        };
        for path in list(&folder).filter(|path| is_record(path) && old(path)) {
            let _ = fs::remove_file(path);
        }
        Ok(Self(folder))
    }

    /// Drops the records of runs that left this bundle to be followed, now that its end has been seen.
    pub fn close(state: &Path, deployment: Word, id: &str) {
        for path in list(&Self::of_deployment(state, deployment)).flat_map(|folder| list(&folder)) {
            if Record::read(&path).is_ok_and(|x| x.progress != Progress::Started && x.id.as_deref() == Some(id)) {
                let _ = fs::remove_file(path);
            }
        }
    }

    /// None while another process has the turn for this intent.
    pub fn turn(&self, intent: Intent) -> Result<Option<Turn>> {
        let path = self.0.join(format!("{}.lock", intent.name()));
        let take = || loop {
            let file = File::create(&path)?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => return Ok(None),
                other => other?,
            }
            // Its last holder may have removed it since it was opened.
            match fs::metadata(&path) {
                Ok(named) if named.ino() == file.metadata()?.ino() => return Ok(Some(Turn(path.clone(), file))),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        };
        take().map_err(|error: io::Error| Error::file(&path, error))
    }

    /// The files of the records with this intent, or of all.
    pub fn records(&self, intent: Option<Intent>) -> Vec<PathBuf> {
        let start = intent.map(Intent::name).unwrap_or_default();
        let named = |path: &Path| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(&start));
        list(&self.0).filter(|path| is_record(path) && named(path)).collect()
    }

    /// Where a new run keeps its record.
    pub fn new_path(&self, intent: Intent) -> PathBuf {
        self.0.join(format!("{}-{:016x}.json", intent.name(), rand::random::<u64>()))
    }

    fn of_deployment(state: &Path, deployment: Word) -> PathBuf {
        state.join("sent").join(hex::encode(deployment.to_bytes()))
    }
}

fn list(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn is_record(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "json")
}

/// The leaves that a bundle's signed steps use, each with the nonce.
pub fn nonces(bundle: &Bundle) -> Vec<(LeafIndex, u32)> {
    let used = |step: &Step| match step.clone().in_format_1() {
        Step::Take { leaf, nonce, .. } | Step::Offer { leaf, nonce, .. } => Some((leaf, nonce)),
        _ => None,
    };
    bundle.steps.iter().filter_map(used).collect()
}
