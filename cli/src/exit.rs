//! Exit codes. `docs/wallet.md` lists them.

use lockstep_client::Error;
use std::fmt;

/// Closes `lockstep --help`.
pub const HELP: &str = "\
Exit codes:
  0  done
  1  any other failure
  2  a mistake in an argument, a file or the password
  3  refused, or would fail; no funds moved
  4  the bundle was refunded or revoked
  5  an endpoint did not answer
  6  it was sent, and may still settle
  7  not confirmed
  8  a payout became a claim, or a call failed";

/// Why a command ends without success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Other = 1,
    Input = 2,
    Refused = 3,
    Returned = 4,
    Unreachable = 5,
    TimedOut = 6,
    Declined = 7,
    Unpaid = 8,
}

/// An error that brings its own code.
#[derive(Debug)]
pub struct Stop(pub Code, pub String);

impl fmt::Display for Stop {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.1)
    }
}

impl std::error::Error for Stop {}

impl Code {
    pub fn of(error: &anyhow::Error) -> Self {
        match (error.downcast_ref(), error.downcast_ref()) {
            (Some(&Stop(code, _)), _) => code,
            (_, Some(Error::Input(_))) => Self::Input,
            (_, Some(Error::Refused(_) | Error::Rejected(_))) => Self::Refused,
            (_, Some(Error::TooDear { .. } | Error::Insufficient { .. })) => Self::Refused,
            (_, Some(Error::Unsettled { .. })) => Self::TimedOut,
            (_, Some(Error::Unreachable { .. })) => Self::Unreachable,
            _ => Self::Other,
        }
    }
}

/// An error that came once funds may have moved. It must not end with a code that says that none did.
pub fn after_sending(error: anyhow::Error) -> anyhow::Error {
    match Code::of(&error) {
        Code::Input | Code::Refused => Stop(Code::Other, format!("{error:#}")).into(),
        _ => error,
    }
}

/// An error, with the command's way around it.
pub fn advise(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(Error::TooDear { .. }) => error.context("gas is too dear now: wait, or raise --max-gas-price"),
        _ => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_certainly_moved_nothing_is_a_refusal() {
        let dear = advise(Error::TooDear { price: 2, ceiling: 1 }.into());
        assert!(Code::of(&dear) == Code::Refused && dear.to_string().contains("--max-gas-price"));
        assert_eq!(Code::of(&after_sending(Error::Unsettled { transaction: [1; 32] }.into())), Code::TimedOut);
        assert_eq!(Code::of(&after_sending(Error::Refused("a later read".into()).into())), Code::Other);
    }
}
