//! What can be wrong with an endpoint's answer.

use crate::Error;
use std::{fmt, ops::Deref};

/// Why one endpoint did not serve a request. It reads as its text, and holds no part of a URL but its host.
#[derive(Clone)]
pub struct Fault {
    /// What kind of fault it is. Decide by this, never by the text.
    pub kind: FaultKind,
    text: String,
    source: Option<Source>,
    revert: Option<Vec<u8>>,
}

/// What an endpoint's failure means. Only [`Self::Reverted`] is final: after any other, the next endpoint is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FaultKind {
    /// It did not answer, or its answer was not understood.
    Down,
    /// It limits our rate.
    Busy,
    /// It lacks a block, a transaction or a log.
    Missing,
    /// It has dropped that state or history.
    Pruned,
    /// Its head or its finality is behind.
    Stale,
    /// Its answer contradicts something that is known.
    Contradictory,
    /// It serves another chain, or another deployment.
    WrongChain,
    /// The request or its reply is too large for it.
    Limit,
    /// It does not have the method.
    Unsupported,
    /// A call returned something that is not the function's result, as when there is no contract.
    NoContract,
    /// The code ran, and failed.
    Reverted,
    /// The code needs more gas than the node or the chain allows.
    OutOfGas,
    /// Its pool already has the transaction.
    Known,
    /// It says that the transaction's nonce is used.
    NonceUsed,
    /// Its pool has another transaction with that nonce, which this one does not outbid.
    NonceHeld,
    /// Its pool wants a higher fee or tip.
    Underpriced,
    /// It does not pass on a transaction with so high a fee.
    FeeCap,
    /// It says that the sender cannot pay.
    Unfunded,
}

/// What a fault was read from. Any text in it has been cleared of the endpoint's URL.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Source {
    /// A JSON-RPC error.
    #[error("error {code}: {message}")]
    Rpc {
        /// Its code.
        code: i64,
        /// Its message.
        message: String,
    },
    /// An HTTP status other than success.
    #[error("HTTP status {0}")]
    Http(u16),
    /// No connection was made, so the request never left.
    #[error("cannot connect: {0}")]
    Connect(String),
    /// The connection failed later.
    #[error("the connection failed: {0}")]
    Transport(String),
    /// The time limit passed.
    #[error("no answer in time")]
    Timeout,
    /// The reply could not be decoded.
    #[error("a malformed reply: {0}")]
    Malformed(String),
}

impl Fault {
    /// A fault in our own words. They must not quote a URL, or a server's text.
    pub fn new(kind: FaultKind, text: impl Into<String>) -> Self {
        Self { kind, text: text.into(), source: None, revert: None }
    }

    pub(crate) fn of(kind: FaultKind, source: Source) -> Self {
        Self { kind, text: source.to_string(), source: Some(source), revert: None }
    }

    pub(crate) fn reverted(name: String, data: Vec<u8>, source: Source) -> Self {
        Self { kind: FaultKind::Reverted, text: name, source: Some(source), revert: Some(data) }
    }

    /// The same fault, with a remark after its text.
    pub fn remark(self, remark: impl fmt::Display) -> Self {
        Self { text: format!("{} ({remark})", self.text), ..self }
    }

    /// What it was read from, unless we found it ourselves.
    pub fn origin(&self) -> Option<&Source> {
        self.source.as_ref()
    }

    /// What the code reverted with, which may be empty. None if it failed in any other way.
    pub fn revert_data(&self) -> Option<&[u8]> {
        self.revert.as_deref()
    }
}

impl FaultKind {
    /// Whether it tells of the endpoint's health, and not only of one request.
    pub fn is_illness(self) -> bool {
        matches!(self, Self::Down | Self::Busy | Self::Stale | Self::Contradictory | Self::WrongChain)
    }

    /// Its name in metrics and logs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Down => "down",
            Self::Busy => "busy",
            Self::Missing => "missing",
            Self::Pruned => "pruned",
            Self::Stale => "stale",
            Self::Contradictory => "contradictory",
            Self::WrongChain => "wrong_chain",
            Self::Limit => "limit",
            Self::Unsupported => "unsupported",
            Self::NoContract => "no_contract",
            Self::Reverted => "reverted",
            Self::OutOfGas => "out_of_gas",
            Self::Known => "known",
            Self::NonceUsed => "nonce_used",
            Self::NonceHeld => "nonce_held",
            Self::Underpriced => "underpriced",
            Self::FeeCap => "fee_cap",
            Self::Unfunded => "unfunded",
        }
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

/// Without a revert's data, which are the server's own bytes.
impl fmt::Debug for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?}({:?})", self.kind, self.text)
    }
}

impl std::error::Error for Fault {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|source| source as _)
    }
}

impl Deref for Fault {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl From<String> for Fault {
    fn from(text: String) -> Self {
        Self::new(FaultKind::Down, text)
    }
}

impl From<&str> for Fault {
    fn from(text: &str) -> Self {
        Self::new(FaultKind::Down, text)
    }
}

/// Within a read, an answer that the protocol rules out is the fault of the endpoint that gave it.
impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Unreachable { cause, .. } => cause,
            Error::Unexpected(text) => Self::new(FaultKind::Contradictory, text),
            other => Self::new(FaultKind::Contradictory, other.to_string()),
        }
    }
}
