//! The runtime, block by block, with no node around it.

use crate::{chains::CHAINS, users::SPONSOR, voters::Voters};
use codec::Encode;
use frame_support::{
    dispatch::{DispatchClass, GetDispatchInfo},
    storage::{TransactionOutcome, with_transaction_unchecked},
    traits::{Hooks, UnfilteredDispatchable},
};
use lockstep_primitives::{api::ChainKind, fees::Rate, keys::Sizes, testing::DEPLOYMENT, trapdoor};
use lockstep_runtime::{configs::BlockWeights, *};
use polkadot_sdk::*;
use serde_json::{Value, json};
use sp_runtime::{
    BuildStorage,
    traits::{DispatchTransaction, TransactionExtension},
    transaction_validity::{InvalidTransaction, TransactionValidityError},
};
use sp_trie::{proof_size_extension::ProofSizeExt, recorder::Recorder};
use std::collections::BTreeMap;

pub const BLOCK_SECONDS: u64 = SLOT_DURATION / 1_000;
/// The chunk circuits that fill domains of 2^16, 2^18 and 2^20.
const SLOTS: [u16; 3] = [2, 12, 52];
/// A coin is worth a thousand of the aggregator's token.
const RATE: Rate = Rate { value: 1_000 * UNIT, byte_gas: 16, subsidy: 0 };

pub struct Aggregator {
    state: sp_io::TestExternalities,
    pub usage: Usage,
}

/// Sums over blocks of how full each was.
#[derive(Default)]
pub struct Usage {
    pub blocks: f64,
    pub time: f64,
    pub proof: f64,
    pub failed: BTreeMap<String, u64>,
}

/// The block that is being built.
pub struct Building<'a>(&'a mut Usage);

fn merge(base: &mut Value, patch: Value) {
    match patch {
        Value::Object(fields) => fields.into_iter().for_each(|(name, value)| merge(&mut base[name], value)),
        value => *base = value,
    }
}

impl Aggregator {
    pub fn new(voters: &Voters, window: u32) -> Self {
        let mut genesis = serde_json::to_value(RuntimeGenesisConfig::default()).expect("it is JSON");
        merge(
            &mut genesis,
            serde_json::from_slice(&presets::get(&"live".into()).expect("it exists")).expect("it is JSON"),
        );
        merge(&mut genesis, json!({ "voting": { "window": window } }));
        let mut genesis: RuntimeGenesisConfig =
            serde_json::from_str(&genesis.to_string()).expect("the preset is whole");
        let (seated, provers) = (voters.seated(), voters.provers());
        let funded = seated.iter().map(|(account, ..)| account).chain(&provers).chain([&SPONSOR]);
        genesis.balances.balances.extend(funded.map(|account| (account.clone(), 1_000_000_000 * UNIT)));
        genesis.voter_registry.voters = seated;
        genesis.proof_scheduler.provers = provers;
        genesis.proof_scheduler.key_set = trapdoor::keys(&Sizes { levels: 2, slots: SLOTS.into() }).0.into();
        genesis.state_simulation.deployment = DEPLOYMENT;
        genesis.state_simulation.chains =
            (0..CHAINS as u64).map(|chain_id| ChainKind::Evm { chain_id, proxy: [0xee; 20] }).collect();
        genesis.state_simulation.rates = Some(vec![RATE; CHAINS]);
        Self { state: genesis.build_storage().expect("the genesis is valid").into(), usage: Usage::default() }
    }

    /// Builds a block. Its proof is recorded, so that each transaction gets back what it did not use of that.
    pub fn block(&mut self, fill: impl FnOnce(&mut Building)) {
        let (recorder, usage) = (Recorder::default(), &mut self.usage);
        self.state.extensions.deregister(std::any::TypeId::of::<ProofSizeExt>());
        self.state.register_extension(ProofSizeExt::new(recorder.clone()));
        self.state.execute_with_recorder(recorder, || {
            let (number, limits) = (System::block_number() + 1, BlockWeights::get());
            System::reset_events();
            System::initialize(&number, &Default::default(), &Default::default());
            pallet_timestamp::Now::<Runtime>::put(u64::from(number) * SLOT_DURATION);
            let hooks = VoterRegistry::on_initialize(number)
                + ProofScheduler::on_initialize(number)
                + Voting::on_initialize(number);
            System::register_extra_weight_unchecked(limits.base_block + hooks, DispatchClass::Mandatory);
            fill(&mut Building(usage));
            let used = System::block_weight().total();
            StateSimulation::on_idle(number, limits.max_block.saturating_sub(used));
            usage.blocks += 1.0;
            usage.time += used.ref_time() as f64 / limits.max_block.ref_time() as f64;
            usage.proof += used.proof_size() as f64 / limits.max_block.proof_size() as f64;
            StateSimulation::on_finalize(number);
            System::finalize();
        });
        self.state.commit_all().expect("no transaction is open");
    }

    pub fn read<R>(&mut self, read: impl FnOnce() -> R) -> R {
        self.state.execute_with(read)
    }
}

impl Building<'_> {
    /// Runs a transaction, unless the block has no room for it. Tells whether it is gone from the pool.
    pub fn include(&mut self, sender: Option<AccountId>, call: RuntimeCall) -> bool {
        let mut extension =
            <Runtime as frame_system::offchain::CreateAuthorizedTransaction<RuntimeCall>>::create_extension();
        extension.0.6 = frame_system::CheckNonce::from(sender.as_ref().map_or(0, System::account_nonce));
        let (mut info, length) = (call.get_dispatch_info(), call.encoded_size() + 128);
        info.extension_weight = extension.weight(&call);
        let outcome = with_transaction_unchecked(|| {
            // Dispatching from here, and not by the runtime's function, compiles the pallets with this crate's optimisation.
            let outcome = extension.test_run(sender.into(), &call, &info, length, 0, |origin| match call.clone() {
                RuntimeCall::StateSimulation(call) => call.dispatch_bypass_filter(origin),
                other => other.dispatch_bypass_filter(origin),
            });
            if outcome.is_ok() { TransactionOutcome::Commit(outcome) } else { TransactionOutcome::Rollback(outcome) }
        });
        outcome.iter().for_each(|result| System::note_applied_extrinsic(result, info));
        let failure = match outcome {
            Err(TransactionValidityError::Invalid(InvalidTransaction::ExhaustsResources)) => return false,
            // The pool drops a ticket that comes after the quorum.
            Ok(Ok(_)) | Err(TransactionValidityError::Invalid(InvalidTransaction::Stale)) => return true,
            Ok(Err(failure)) => <&str>::from(failure.error),
            Err(refusal) => refusal.into(),
        };
        *self.0.failed.entry(failure.into()).or_default() += 1;
        true
    }
}
