//! What a Substrate node's error means. The codes are those of `sc-rpc-api` and `sc-rpc-server`.

use crate::{Error, FaultKind, fault::Source, redact};
use subxt::rpcs::{self, UserError};

const NO_METHOD: i32 = -32601;
const RATE_LIMITED: i32 = -32999;
const BAD_FORMAT: i32 = 1001;
const UNVERIFIABLE: i32 = 1002;
/// The runtime finds the transaction invalid: outdated, unpaid, or too heavy for a block.
pub(crate) const INVALID: i32 = 1010;
const UNKNOWN_VALIDITY: i32 = 1011;
/// The pool has lately dropped the transaction, as invalid or as mined.
const BANNED: i32 = 1012;
const IMPORTED: i32 = 1013;
const LOW_PRIORITY: i32 = 1014;
const POOL_FULL: i32 = 1016;
/// Any failure to read or run a block's state. Only its text tells them apart.
const STATE: i32 = 4003;

/// Why a use of a connection failed.
pub enum Fault {
    /// The connection is suspect, and is dropped.
    Connection(String),
    /// The node answered, and this is the answer.
    Answer(Error),
    /// The node replied with an error: its kind, its code and its words.
    Reply(FaultKind, i32, String),
    /// We found the node at fault.
    Found(crate::Fault),
}

impl Fault {
    /// The node does not have something that it should.
    pub(crate) fn missing(what: impl std::fmt::Display) -> Self {
        Self::Found(crate::Fault::new(FaultKind::Missing, format!("it does not have {what}")))
    }

    /// The fault of the node at this URL, or else its answer.
    pub(super) fn of(self, url: &str) -> Result<crate::Fault, Error> {
        let clear = |text: String| redact::text(url, &text);
        match self {
            Self::Answer(error) => Err(error),
            Self::Connection(text) => Ok(crate::Fault::of(FaultKind::Down, Source::Transport(clear(text)))),
            Self::Reply(kind, code, words) => {
                Ok(crate::Fault::of(kind, Source::Rpc { code: code.into(), message: clear(words) }))
            }
            Self::Found(fault) => Ok(fault),
        }
    }
}

impl<E: std::error::Error + 'static> From<E> for Fault {
    fn from(error: E) -> Self {
        let mut causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
        match causes.find_map(|cause| cause.downcast_ref::<UserError>()) {
            Some(reply) => Self::Reply(kind(reply), reply.code, words(reply)),
            None => Self::Connection(error.to_string()),
        }
    }
}

fn kind(reply: &UserError) -> FaultKind {
    match reply.code {
        NO_METHOD => FaultKind::Unsupported,
        RATE_LIMITED | POOL_FULL => FaultKind::Busy,
        STATE if reply.message.contains("State already discarded") => FaultKind::Pruned,
        STATE => FaultKind::Missing,
        _ => FaultKind::Down,
    }
}

fn words(reply: &UserError) -> String {
    reply.data.as_ref().map_or(reply.message.clone(), |data| format!("{}: {}", reply.message, data.get()))
}

/// A pool's word that it has not taken a transaction, and that no other pool would now.
#[derive(Debug)]
pub(crate) struct Refusal {
    pub code: i32,
    words: String,
}

impl Refusal {
    /// Whether the pool would say the same of a transaction that it took before, and that is mined.
    pub fn may_be_of_a_mined_one(&self) -> bool {
        matches!(self.code, INVALID | BANNED)
    }
}

impl From<Refusal> for Error {
    fn from(Refusal { code, words }: Refusal) -> Self {
        Self::Refused(format!("{words} ({code})"))
    }
}

/// What the pool at a URL made of a transaction: none if it has it.
pub(super) fn refusal<T>(url: &str, reply: Result<T, rpcs::Error>) -> Result<Option<Refusal>, Fault> {
    match reply {
        Ok(_) | Err(rpcs::Error::User(UserError { code: IMPORTED, .. })) => Ok(None),
        Err(rpcs::Error::User(
            reply @ UserError {
                code: BAD_FORMAT | UNVERIFIABLE | INVALID | UNKNOWN_VALIDITY | BANNED | LOW_PRIORITY,
                ..
            },
        )) => Ok(Some(Refusal { code: reply.code, words: redact::text(url, &words(&reply)) })),
        Err(error) => Err(error.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const URL: &str = "ws://node/Swordfish";

    fn reply(code: i32, message: &str) -> rpcs::Error {
        rpcs::Error::User(UserError { code, message: message.into(), data: None })
    }

    #[test]
    fn a_reply_is_read_by_its_code_and_keeps_its_source_but_no_secret() {
        for (code, message, kind) in [
            (STATE, "Client error: UnknownBlock: State already discarded for Swordfish", FaultKind::Pruned),
            (STATE, "Client error: UnknownBlock: Header was not found in the database", FaultKind::Missing),
            (RATE_LIMITED, "RPC rate limit exceeded", FaultKind::Busy),
            (7, "Invalid Transaction", FaultKind::Down),
        ] {
            let fault = Fault::from(reply(code, message)).of(URL).unwrap();
            assert!(matches!(fault.origin(), Some(&Source::Rpc { code: seen, .. }) if seen == i64::from(code)));
            assert_eq!((fault.kind, fault.contains("Swordfish")), (kind, false));
        }
    }

    #[test]
    fn only_the_pools_own_verdict_refuses_a_transaction() {
        let read = |code| refusal::<()>(URL, Err(reply(code, "no"))).map(|refusal| refusal.is_some()).ok();
        assert_eq!([INVALID, LOW_PRIORITY, IMPORTED].map(read), [Some(true), Some(true), Some(false)]);
        assert_eq!([POOL_FULL, RATE_LIMITED, -32603, 1018].map(read), [None; 4]);
    }
}
