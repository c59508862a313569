//! What can go wrong.

use crate::ceremony::CeremonyError;
use lockstep_circuits::WitnessError;
use lockstep_primitives::keys::{Circuit, KeyId, KeySetError};
use std::{
    io,
    net::SocketAddr,
    path::{Path, PathBuf},
};

/// Why keys could not be made or read, a proof could not be made, or the service could not run.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    #[error("{}: {error}", path.display())]
    File { path: PathBuf, error: io::Error },
    #[error("this prover does not have key set 0x{}", hex::encode(.0))]
    UnknownKeySet(KeyId),
    #[error("{} is not in version 1 of the key directory's layout", .0.display())]
    Layout(PathBuf),
    #[error("{} does not belong to the key set that its directory is named for", .0.display())]
    ForeignKey(PathBuf),
    #[error(transparent)]
    KeySet(#[from] KeySetError),
    #[error("the key set has no circuit {0:?}")]
    NoCircuit(Circuit),
    #[error("the proving key was made for another circuit, or another version of this one")]
    KeyShape,
    #[error("the witness is for another circuit, or another size of this one")]
    WitnessShape,
    #[error(transparent)]
    Witness(#[from] WitnessError),
    #[error("the witness breaks constraint {0}")]
    Unsatisfied(usize),
    #[error("the circuit cannot be built: {0}")]
    Synthesis(#[from] bellman::SynthesisError),
    #[error("the proof does not verify: the proving key is damaged, or is for another version of the circuit")]
    InvalidProof,
    #[error(transparent)]
    Ceremony(#[from] CeremonyError),
    #[error("{0} is not a loopback address, so the prover needs a token to listen on it")]
    TokenNeeded(SocketAddr),
    #[error("a token must be one or more visible ASCII characters")]
    MalformedToken,
    #[error("cannot serve on {address}: {error}")]
    Serve { address: SocketAddr, error: io::Error },
}

impl Error {
    /// Names the file that an I/O error is about.
    pub(crate) fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::File { path: path.into(), error }
    }
}
