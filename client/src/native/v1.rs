//! What a proxy of version 1 cannot do, on any kind of chain.

use super::Action;
use crate::Error;

/// Why version 1 cannot take an action, if it cannot.
pub fn lacks(action: &Action) -> Option<Error> {
    let whole = "the owner can claim it whole";
    let (what, instead) = match action {
        Action::ClaimPart(..) => ("pay part of a claim", whole),
        Action::PushClaim(..) => ("push a claim to its owner", whole),
        Action::Retry(_) => ("retry a failed call", whole),
        Action::FinalizeMany(_) => ("take several batches in one call", "send them one by one"),
        _ => return None,
    };
    Some(Error::Refused(format!("this proxy is of version 1, which cannot {what}; {instead}")))
}
