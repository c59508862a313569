//! What can go wrong.

use lockstep_primitives::machine::Failure;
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
        cause: String,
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
}

impl Error {
    /// A problem with a file.
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    pub(crate) fn unreachable(url: &str, cause: impl Display) -> Self {
        let authority =
            url.split_once("://").map_or(url, |(_, rest)| rest).split(['/', '?']).next().unwrap_or_default();
        let endpoint = authority.rsplit('@').next().unwrap_or_default().to_owned();
        Self::Unreachable { cause: cause.to_string().replace(url, &endpoint), endpoint }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endpoints_secrets_stay_out_of_errors() {
        let url = "https://user:password@rpc.example/v2/secret?key=secret";
        assert_eq!(
            Error::unreachable(url, format!("cannot reach {url}")).to_string(),
            "rpc.example: cannot reach rpc.example"
        );
    }
}
