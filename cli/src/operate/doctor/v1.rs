//! What the doctor knows of proxies of version 1.

use super::Report;
use lockstep_client::wallet::MOVING_FUNDS;
use lockstep_primitives::fees::Rate;

/// The creation code of the contract that was released as version 1.
pub const ARTIFACT: &str = include_str!("../../../../contracts/test/v1/Proxy.bin");

pub fn warn(report: &mut Report) {
    report.warn(
        "the proxy is of version 1: it freezes without notice, its announced keys never lapse, its queue is free to \
         fill, and its claims cannot be pushed, split or retried",
        &format!("a pallet's runtime can be upgraded, but a contract cannot change: {MOVING_FUNDS}"),
    );
}

/// The released wallet pays only the proxy's least fee, which on version 1 cannot follow costs.
pub fn check_subsidy(report: &mut Report, rate: Rate) {
    if rate.value > 0 && rate.subsidy == 0 {
        report.warn(
            "the chain has a rate but no subsidy, so what pays only this proxy's fixed least fee may be refunded",
            "have the council give its rate a subsidy, for as long as its users run the released wallet",
        );
    }
}
