//! What can go wrong.

use crate::{Fault, FaultKind, network::GasPrice};
use lockstep_primitives::{machine::Failure, word::Hash};
use std::{fmt::Display, path::Path};

/// This crate's result.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation did not succeed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file, an argument or a setting is wrong. Nothing was sent.
    #[error("{0}")]
    Input(String),
    /// An endpoint did not answer, or not usefully. Trying again may help.
    #[error("{endpoint}: {cause}")]
    Unreachable {
        /// The endpoint's host, without its path, which may hold an API key.
        endpoint: String,
        /// What happened.
        cause: Fault,
    },
    /// A chain refused a transaction or a call, with this error.
    #[error("refused: {0}")]
    Refused(String),
    /// A bundle cannot be applied.
    #[error("the bundle fails at {0}")]
    Rejected(#[from] Failure),
    /// A chain's answer is not what the protocol says it must be.
    #[error("unexpected answer: {0}")]
    Unexpected(String),
    /// A transaction was sent, and its fate is still unknown. Sending it anew may pay twice.
    #[error("transaction 0x{} was sent, and may yet be mined", hex::encode(transaction))]
    Unsettled {
        /// The hash of its last attempt.
        transaction: Hash,
    },
    /// Gas costs more than the chain's `maxGasPrice`. Nothing was sent.
    #[error("gas needs a `maxGasPrice` of {} gwei, and the ceiling is {} gwei", GasPrice(*price), GasPrice(*ceiling))]
    TooDear {
        /// The least ceiling that would do, in wei.
        price: u128,
        /// The ceiling, in wei.
        ceiling: u128,
    },
    /// The sender has too little coin for a transaction's value and gas. Nothing was sent.
    #[error("refused: the value and the gas need {needed} wei, and the sender holds {held}")]
    Insufficient {
        /// The value, and the most that the gas could cost.
        needed: u128,
        /// The sender's balance.
        held: u128,
    },
}

impl Error {
    /// A problem with a file.
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    /// What kind of fault an endpoint had, if this is one.
    pub fn fault(&self) -> Option<FaultKind> {
        if let Self::Unreachable { cause, .. } = self { Some(cause.kind) } else { None }
    }
}
