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
  6  the time limit passed; the bundle may still settle
  7  not confirmed";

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
            (_, Some(Error::Unreachable { .. })) => Self::Unreachable,
            _ => Self::Other,
        }
    }
}
