//! The SDK's `benchmark pallet` command, on a clock that other processes do not move. `scripts/weights.sh` runs it.

use anyhow::Context;
use clap::Parser;
use cumulus_primitives_proof_size_hostfunction::storage_proof_size;
use frame_benchmarking_cli::PalletCmd;
use sp_runtime::traits::BlakeTwo256;
use sp_runtime_interface::{pass_by::AllocateAndReturnPointer, runtime_interface};
use std::fs;

const WALL_CLOCK: &[u8; 39] = b"ext_benchmarking_current_time_version_1";
const THREAD_CLOCK: &[u8; 39] = b"ext_thread_clock_current_time_version_1";

/// Stands in for the SDK's wall clock. Waiting for the disk is left out, and is weighed by reads and writes.
#[runtime_interface(wasm_only)]
trait ThreadClock {
    /// The nanoseconds that this thread has run for.
    fn current_time() -> AllocateAndReturnPointer<[u8; 16], 16> {
        cpu_time::ThreadTime::now().as_duration().as_nanos().to_le_bytes()
    }
}

/// The command's own host functions cannot be replaced, so this renames the import. Both names have one length,
/// so no offset in the module moves.
fn use_thread_clock(wasm: &mut [u8]) -> Option<()> {
    let import = wasm.windows(WALL_CLOCK.len()).position(|bytes| bytes == WALL_CLOCK)?;
    wasm[import..][..THREAD_CLOCK.len()].copy_from_slice(THREAD_CLOCK);
    Some(())
}

fn main() -> anyhow::Result<()> {
    let mut command = PalletCmd::parse();
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let path = command.runtime.take().context("name the runtime's Wasm with --runtime")?;
    let mut wasm = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
    use_thread_clock(&mut wasm).context("the runtime is compressed, or was built without runtime-benchmarks")?;
    let copy = tempfile::NamedTempFile::new()?;
    fs::write(&copy, wasm)?;
    command.runtime = Some(copy.path().into());
    Ok(command.run_with_spec::<BlakeTwo256, (thread_clock::HostFunctions, storage_proof_size::HostFunctions)>(None)?)
}
