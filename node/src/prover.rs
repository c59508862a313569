//! Runs the prover's service inside the node, for the offchain worker to call.

use anyhow::Context;
use lockstep_primitives::job::DEFAULT_PROVER_URL;
use lockstep_prover::{Keys, Service, ServiceConfig};
use std::env;

/// The omni node's flags cannot be extended, so the prover is set up through the environment.
pub const HELP: &str = "\
The embedded prover starts if LOCKSTEP_KEYS is set:
  LOCKSTEP_KEYS           the directory of proving keys
  LOCKSTEP_PROVER_LISTEN  its address (default 127.0.0.1:9955)
  LOCKSTEP_PROVER_TOKEN   its bearer token, needed on any address but loopback";

/// Binds the service, so that a bad set-up stops the node at once, and serves until the process ends.
pub fn start_if_configured() -> anyhow::Result<()> {
    let directory = env::var_os("LOCKSTEP_KEYS").filter(|directory| !directory.is_empty());
    let first_argument = env::args_os().nth(1).unwrap_or_default();
    let Some(directory) = directory.filter(|_| runs_a_node(&first_argument.to_string_lossy())) else { return Ok(()) };
    let listen = env::var("LOCKSTEP_PROVER_LISTEN").unwrap_or_else(|_| DEFAULT_PROVER_URL.replace("http://", ""));
    let listen =
        listen.parse().with_context(|| format!("LOCKSTEP_PROVER_LISTEN is {listen:?}, not an IP address and port"))?;
    let config = ServiceConfig { listen, token: env::var("LOCKSTEP_PROVER_TOKEN").ok() };

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let service = runtime.block_on(Service::bind(config))?;
    let keys = Keys::new(directory);
    std::thread::Builder::new().name("prover-service".into()).spawn(move || {
        if let Err(error) = runtime.block_on(service.run(move |task| keys.run(task), std::future::pending())) {
            eprintln!("the embedded prover stopped: {error}");
        }
    })?;
    Ok(())
}

/// Subcommands and help must work beside a running node, which has the prover's port.
fn runs_a_node(first_argument: &str) -> bool {
    first_argument.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&first_argument)
}

#[test]
fn only_a_node_starts_the_prover() {
    assert_eq!(["--chain", "key", "chain-spec-builder", "--help"].map(runs_a_node), [true, false, false, false]);
}
