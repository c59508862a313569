//! Why a ceremony's step is refused.

use super::Contributor;
use lockstep_primitives::keys::Circuit;

/// Why a powers-of-tau file or a transcript is refused, or a step cannot be taken.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum CeremonyError {
    #[error("the powers-of-tau file is not a whole .ptau file of version 1")]
    PtauFormat,
    #[error("the powers-of-tau file is not for BLS12-381")]
    PtauCurve,
    #[error("the powers-of-tau file has power {found}, and these circuits need {needed}")]
    PtauTooSmall { found: u32, needed: u32 },
    #[error("the powers-of-tau file holds a point that is not in its group, or is the identity")]
    PtauPoint,
    #[error("the points of the powers-of-tau file are not consistent powers")]
    PtauPowers,
    #[error("nobody has contributed to the powers-of-tau file")]
    PtauTrivial,
    #[error("the transcript was started from another powers-of-tau file")]
    OtherPtau,
    #[error("the file is not a ceremony transcript of version 1")]
    Format,
    #[error("a ceremony needs one or more circuits of its key set")]
    Circuits,
    #[error("the transcript is for another version of circuit {0:?}")]
    OtherCircuit(Circuit),
    #[error("a contributor's name is 1 to 64 printable ASCII characters")]
    Name,
    #[error("the transcript has as many contributions as it can hold")]
    Full,
    #[error("{0} is invalid: it does not prove knowledge of its secret at its place in the transcript")]
    Contribution(Contributor),
    #[error("the key of circuit {circuit:?} is not the one that {} should have left", blame(.last))]
    Key { circuit: Circuit, last: Option<Contributor> },
    #[error("nobody has contributed yet, so anyone could forge proofs under these keys")]
    NoContribution,
    #[error("the operating system gave no randomness")]
    Randomness,
}

fn blame(last: &Option<Contributor>) -> String {
    last.as_ref().map_or("the ceremony's start".into(), Contributor::to_string)
}
