//! The scenarios, in the order that they run. They share one devnet, so each undoes its faults, and those whose
//! effects last come at a devnet's end.

mod agreement;
mod chains;
mod collusion;
mod crowding;
mod endpoints;
mod fees;
mod governance;
mod history;
mod membership;
mod misleading;
mod notices;
mod partial;
mod producer;
mod pruning;
mod services;
mod soak;
mod voters;

use crate::rig::Rig;
use anyhow::Result;
use futures::future::LocalBoxFuture;
use lockstep_devnet::Options;

pub struct Scenario {
    pub name: &'static str,
    /// Whether it is in the quick subset.
    pub quick: bool,
    /// The options of a devnet of its own, if it needs one.
    pub devnet: Option<fn() -> Options>,
    pub run: for<'a> fn(&'a mut Rig) -> LocalBoxFuture<'a, Result<()>>,
}

macro_rules! scenarios {
    ($($module:ident :: $name:ident, quick: $quick:literal $(, devnet: $devnet:path)?;)*) => {
        &[$(Scenario {
            name: stringify!($name),
            quick: $quick,
            devnet: scenarios!(@own $($devnet)?),
            run: |rig| Box::pin($module::$name(rig)),
        }),*]
    };
    (@own) => { None };
    (@own $devnet:path) => { Some($devnet) };
}

pub const ALL: &[Scenario] = scenarios! {
    services::relayer_reports_its_health, quick: true;
    partial::untouched_chain_spends_nothing, quick: true;
    pruning::endpoint_turns_to_another_chain, quick: false;
    producer::skip_races_batch, quick: true;
    producer::producer_dies_before_sealing, quick: false;
    producer::producer_dies_before_proving, quick: false;
    producer::producer_dies_between_chains, quick: false;
    producer::producer_withholds_batch, quick: false;
    producer::producer_withholds_seal, quick: false;
    voters::revoke_after_payout, quick: true;
    voters::one_voter_offline, quick: false;
    voters::invented_deposit, quick: true;
    voters::two_voters_offline, quick: false;
    crowding::revoked_entries_flood_queue, quick: false;
    crowding::users_fill_blocks, quick: false;
    crowding::signature_is_copied, quick: false;
    crowding::false_proof_is_refused, quick: false;
    notices::freeze_races_payout, quick: false;
    notices::late_batch_is_held, quick: false;
    services::collator_restarts, quick: false;
    services::worker_runs_overlap, quick: false;
    services::prover_dies_with_lease, quick: false;
    fees::underpaid_invocations_are_refunded, quick: false;
    partial::delivery_crosses_gaps, quick: false;
    chains::dead_chain_catches_up, quick: false;
    chains::invocation_reorganised, quick: false;
    chains::lock_reorganised, quick: false;
    chains::finalize_reorganised, quick: false;
    endpoints::rpc_limits_after_downtime, quick: false;
    endpoints::send_fails_then_sits_underpriced, quick: false;
    misleading::first_endpoint_misleads, quick: false;
    endpoints::websocket_breaks, quick: false;
    agreement::one_endpoint_of_three_lies, quick: false;
    agreement::gas_passes_the_ceiling, quick: false;
    agreement::fees_are_collected_while_delivering, quick: false;
    soak::soak, quick: false;
    endpoints::finality_lags, quick: false;
    governance::keys_nobody_holds, quick: false;
    membership::relayers_report_double_signer, quick: false;
    governance::dead_chain_is_retired, quick: false;
    // This one has a devnet to itself.
    history::users_leave_without_history, quick: false;
    // Another devnet starts here.
    membership::newcomer_produces, quick: false;
    membership::founder_quits_while_chain_lags, quick: false;
    membership::double_signer_is_slashed, quick: false;
    chains::frozen_chain_is_left_behind, quick: false;
    collusion::all_voters_collude, quick: true;
    pruning::final_state_is_pruned, quick: false, devnet: pruning::slow_and_pruned;
};
