//! Where a ledger may start other than at the first batch, and the checkpoints that it leaves for the next.

use super::Snapshot;
use crate::{Client, Error, native::Status};
use codec::Encode;
use lockstep_primitives::{leaf::Chain, word::keccak};
use std::{fs, path::PathBuf, sync::Arc};

/// Is told, in a line for a person, how the rebuilding of a chain's leaves goes.
pub type Report = Arc<dyn Fn(&str) + Send + Sync>;

/// What a [`Ledger`](super::Ledger) has besides the chains' records. By default, nothing.
#[derive(Clone, Default)]
pub struct Options {
    /// Snapshots to start from. It is an error if the one that is used does not lead to the pinned root.
    pub snapshots: Vec<Arc<Snapshot>>,
    /// The directory of checkpoints. One that does not lead to the pinned root is passed over.
    pub checkpoints: Option<PathBuf>,
    /// Which checkpoints to start from.
    pub resume: Resume,
    /// Who hears of progress.
    pub report: Option<Report>,
}

/// Which checkpoints a ledger starts from. It writes them in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Resume {
    /// Any.
    #[default]
    Always,
    /// Only those of partial proxies. For another, [`Ledger::unbacked`](super::Ledger::unbacked) needs every batch.
    IfPartial,
    /// None.
    Never,
}

impl Options {
    /// The usual directory of checkpoints, in the user's cache.
    pub fn default_checkpoints() -> Option<PathBuf> {
        Some(std::env::home_dir()?.join(".cache/lockstep/checkpoints"))
    }
}

/// A proxy to rebuild the leaves of, and where it is pinned.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub client: &'a Client,
    pub chain: Chain,
    pub pinned: &'a Status,
    pub options: &'a Options,
}

impl Goal<'_> {
    pub fn name(&self) -> String {
        self.client.network.chain(self.chain).map_or_else(|_| self.chain.to_string(), |config| config.name.clone())
    }

    pub fn say(&self, line: &str) {
        self.options.report.iter().for_each(|report| report(&format!("chain {}: {line}", self.name())));
    }

    /// What there is to start from, newest first, and whether each was given rather than found.
    pub fn starts(&self) -> Vec<(Arc<Snapshot>, bool)> {
        let own = |x: &Snapshot| (x.deployment, x.chain) == (self.client.network.deployment, self.chain);
        let mut starts: Vec<_> = self.options.snapshots.iter().filter(|x| own(x)).map(|x| (x.clone(), true)).collect();
        let resumes =
            self.options.resume == Resume::Always || self.options.resume == Resume::IfPartial && self.pinned.partial;
        for file in self.files().into_iter().flatten().filter(|file| resumes && file.exists()) {
            match Snapshot::load(&file) {
                Ok(found) if own(&found) => starts.push((Arc::new(found), false)),
                Ok(_) => self.say("passing over a checkpoint of another chain"),
                Err(error) => self.say(&format!("passing over the checkpoint {error}")),
            }
        }
        starts.sort_by_key(|(start, _)| std::cmp::Reverse(start.number));
        starts
    }

    /// Keeps a checkpoint. It only saves time, so a failure stops nothing.
    pub fn keep(&self, snapshot: impl FnOnce() -> Snapshot, reached: bool) {
        let Some([checked, unfinished]) = self.files() else { return };
        let file = if reached { &checked } else { &unfinished };
        let made = file.parent().map_or(Ok(()), fs::create_dir_all).map_err(|error| Error::file(file, error));
        match made.and_then(|()| snapshot().save(file)) {
            Ok(()) if reached => _ = fs::remove_file(unfinished),
            Ok(()) => {}
            Err(error) => self.say(&format!("cannot keep the checkpoint {error}")),
        }
    }

    /// The last checkpoint that reached a pinned root, and the last on the way to one. They are apart because the
    /// first may be the only copy of a history that nodes have dropped.
    fn files(&self) -> Option<[PathBuf; 2]> {
        let (directory, network) = (self.options.checkpoints.as_ref()?, &self.client.network);
        let config = network.chain(self.chain).ok()?;
        let proxy = (config.chain_id, config.proxy.map(|x| x.into_array()), config.genesis.map(|x| x.0));
        let key = hex::encode(&keccak(&[&(network.deployment, proxy).encode()])[..16]);
        Some(["snapshot", "unfinished"].map(|kind| directory.join(format!("{}-{key}.{kind}", self.chain))))
    }
}
