//! What the doctor knows of proxies of version 1.

use super::Report;
use lockstep_client::wallet::MOVING_FUNDS;

/// The creation code of the contract that was released as version 1.
pub const ARTIFACT: &str = include_str!("../../../../contracts/test/v1/Proxy.bin");

pub fn warn(report: &mut Report) {
    report.warn(
        "the proxy is of version 1: it freezes without notice, its announced keys never lapse, its queue is free to \
         fill, and its claims cannot be pushed, split or retried",
        &format!("a pallet's runtime can be upgraded, but a contract cannot change: {MOVING_FUNDS}"),
    );
}
