//! Checks that a chain's users pay for what they cause (R10).

use super::{Report, v1};
use lockstep_client::native::Status;
use lockstep_primitives::{fees, traffic::ChainTraffic};

pub fn check(report: &mut Report, view: &ChainTraffic, status: &Status) {
    let before = report.warnings;
    if view.rate.value == 0 {
        report.warn(
            "the chain has no rate, so its invocations are free and nobody is repaid for its gas",
            "have the council set one, as docs/governance.md says",
        );
    }
    if view.tariff.gas_price == 0 {
        report.warn(
            "the chain has no tariff: no quorum reports a gas price, so nobody is repaid for its gas",
            "see that a quorum of the voters run this release's relayer, with a sound endpoint for this chain",
        );
    }
    if status.version == 1 {
        v1::check_subsidy(report, view.rate);
    }
    let cap = fees::least_fee(status.fee_floor, u128::MAX);
    if status.partial && view.least_fee > cap {
        report.warn(
            &format!(
                "the least fee is stuck at its cap of {cap}, below the {} that an invocation should pay, so one that \
                 pays no more may be refunded",
                view.least_fee
            ),
            "check the chain's rate; the cap cannot change, so if costs stay high, deploy with a higher `min_fee`",
        );
    }
    if report.warnings == before {
        report.ok(&format!(
            "gas costs {} there, and {} batches wait to be repaid",
            view.tariff.gas_price,
            view.dues.len()
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_primitives::fees::{Rate, Tariff};

    fn warnings(status: Status, value: u128, subsidy: u128, gas_price: u128, least_fee: u128) -> usize {
        let (chain, last, subsidy_left, dues, voters) = Default::default();
        let mut report = Report::default();
        let (rate, tariff) = (Rate { value, byte_gas: 16, subsidy }, Tariff { gas_price, partial: status.partial });
        check(&mut report, &ChainTraffic { chain, last, tariff, rate, least_fee, subsidy_left, dues, voters }, &status);
        report.warnings
    }

    #[test]
    fn each_gap_in_a_chains_prices_is_found() {
        let new = Status { version: 2, partial: true, fee_floor: 10, ..Status::default() };
        assert_eq!([warnings(new, 1, 0, 1, 2_560), warnings(new, 1, 0, 1, 2_561)], [0, 1]);
        assert_eq!([warnings(new, 0, 0, 1, 0), warnings(new, 1, 0, 0, 0)], [1, 1]);
        // The least fee of version 1 never moves, so it has no cap to reach. Without a rate it needs no subsidy.
        let old = Status { version: 1, partial: false, ..new };
        assert_eq!([warnings(old, 1, 1, 1, 2_561), warnings(old, 1, 0, 1, 0), warnings(old, 0, 0, 1, 0)], [0, 1, 1]);
    }
}
