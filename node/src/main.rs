//! The collator: the SDK's omni node, with the prover embedded.
//!
//! It does not link the runtime. The runtime comes from the chain spec, so a stock omni node beside a
//! stand-alone prover does the same job.

mod prover;

use polkadot_omni_node_lib::{
    CliConfig, NODE_VERSION, RunConfig, chain_spec::DiskChainSpecLoader, run, runtime::DefaultRuntimeResolver,
};

struct Lockstep;

impl CliConfig for Lockstep {
    fn impl_version() -> String {
        format!("{}-sdk{NODE_VERSION}", env!("CARGO_PKG_VERSION"))
    }

    fn description(executable: String) -> String {
        format!("Lockstep's collator.\n\n  {executable} [ARGS] -- [RELAY CHAIN ARGS]\n\n{}", prover::HELP)
    }

    fn author() -> String {
        "The Lockstep authors".into()
    }

    fn support_url() -> String {
        "the project's issue tracker".into()
    }

    fn copyright_start_year() -> u16 {
        2026
    }
}

fn main() -> anyhow::Result<()> {
    prover::start_if_configured()?;
    Ok(run::<Lockstep>(RunConfig::new(Box::new(DefaultRuntimeResolver), Box::new(DiskChainSpecLoader)))?)
}
