//! The checks that only an EVM chain needs. They pass over any other kind.

use super::{Report, v1};
use alloy::{
    eips::BlockId,
    primitives::{Address, Bytes, TxKind, U256, aliases::U96, keccak256},
    rpc::types::TransactionRequest,
};
use lockstep_client::{
    FaultKind, NativeChain, Result,
    native::{
        Block, Sender, Status,
        evm::{EvmChain, Flaw, Needs, abi::Proxy, creation_code},
    },
    network::ChainConfig,
};

const ARTIFACT: &str = include_str!("../../../../contracts/artifacts/Proxy.bin");

fn connect(config: &ChainConfig) -> Option<EvmChain> {
    EvmChain::of(config, Sender::Shared).ok()
}

/// Checks that an endpoint and its chain have what a proxy needs. `None` if it is of no use.
pub async fn check_endpoint(
    report: &mut Report,
    name: &str,
    config: &ChainConfig,
    proxy: &dyn NativeChain,
) -> Option<()> {
    let Some(chain) = connect(config) else { return Some(()) };
    // Where no proxy shows, these checks may tell why.
    let known = proxy.status(Block::Latest).await.ok();
    let (version, freeze_delay) = (known.map_or(2, |x| x.version), known.map(|x| x.settings.freeze_delay));
    let flaws = chain.flaws(&Needs { version, freeze_delay, creation: None }).await;
    let flaws = report.need(flaws, name, "start it, or correct `rpc` and `chainId` in the network file")?;
    for flaw in &flaws {
        let tell = if flaw.is_fatal() { Report::fail } else { Report::warn };
        tell(report, &format!("{name} {flaw}"), flaw.remedy());
    }
    let fit = !flaws.iter().any(Flaw::is_fatal);
    fit.then(|| {
        report.ok(&format!("{name} has the right chain id, and the finality, opcodes and gas that a proxy needs"))
    })
}

/// Tells if an endpoint that shows the proxy at a final block does so without that block's state.
pub async fn note_pruning(report: &mut Report, name: &str, config: &ChainConfig, status: &Status) {
    let Some((chain, proxy)) = connect(config).zip(config.proxy) else { return };
    let answer = chain.call(proxy, Proxy::statusCall {}, status.block.into()).await;
    if answer.is_err_and(|error| error.fault() == Some(FaultKind::Pruned)) {
        report.ok(&format!(
            "{name} has pruned that block's state, so the proxy's is rebuilt from logs: voters, wallets and exits work, \
             and an audit reads balances at the head"
        ));
    }
}

/// Checks that the proxy and its executor run the code that this program knows for their version.
pub async fn check_code(report: &mut Report, config: &ChainConfig, status: &Status) {
    let Some((chain, proxy)) = connect(config).zip(config.proxy) else { return };
    let remedy = "use an endpoint whose `eth_call` can create contracts";
    let (artifact, whose) =
        if status.version == 1 { (v1::ARTIFACT, "version 1's") } else { (ARTIFACT, "this release's") };
    match report.need(
        is_genuine(&chain, proxy, artifact, status.fee_floor).await,
        "the proxy's code cannot be compared",
        remedy,
    ) {
        Some(true) => report.ok(&format!("the proxy's code is {whose}, and so is its executor's")),
        Some(false) => report.fail(
            &format!("the proxy's code, or its executor's, is not {whose}"),
            "send it no funds; check `proxy` in the network file, or use the release that deployed it",
        ),
        None => {}
    }
}

/// Immutables are written into the code, so no artifact equals it. Instead the chain runs the artifact's
/// constructor, in a call, with the settings that the proxy claims. Only the executor's address may then differ.
/// The proxy's code holds the hash that gives its desk's address, so that half needs no check of its own.
async fn is_genuine(chain: &EvmChain, proxy: Address, artifact: &str, fee_floor: u128) -> Result<bool> {
    let current = chain.call(proxy, Proxy::configCall {}, BlockId::latest()).await?;
    let config = Proxy::Config { minFee: U96::saturating_from(fee_floor), ..current };
    let keys = chain.call(proxy, Proxy::keySetCall {}, BlockId::latest()).await?;
    let start = Proxy::Start { number: 0, time: 0, root: U256::ZERO, voterRoot: U256::ZERO };
    let creation = creation_code(artifact, &Proxy::constructorCall { config_: config, start, keySet_: keys });
    // No one has this address's key, so its nonce is 0.
    let creator = Address::from_word(keccak256("lockstep doctor"));
    let request = TransactionRequest { to: Some(TxKind::Create), ..Default::default() };
    let request = &request.from(creator).input(creation.into());
    let twin: Bytes = chain.read(|x| async move { x.request("eth_call", (request, BlockId::latest())).await }).await?;

    let code_at = |address| chain.read(move |endpoint| async move { endpoint.code(address, BlockId::latest()).await });
    let executor = chain.call(proxy, Proxy::executorCall {}, BlockId::latest()).await?;
    // A contract's first creation has nonce 1.
    let expected = replace(&twin, creator.create(0).create(1), executor);
    Ok(code_at(proxy).await? == expected
        && executor == proxy.create(1)
        && is_executor(&code_at(executor).await?, proxy, artifact))
}

/// The executor's one immutable is its proxy, and the artifact carries its code with zeros there.
fn is_executor(code: &[u8], proxy: Address, artifact: &str) -> bool {
    let blank = replace(code, proxy, Address::ZERO);
    blank != code && artifact.contains(&alloy::hex::encode(blank))
}

fn replace(code: &[u8], old: Address, new: Address) -> Vec<u8> {
    let mut replaced = code.to_vec();
    for (start, _) in code.windows(old.len()).enumerate().filter(|(_, window)| *window == old.as_slice()) {
        replaced[start..start + new.len()].copy_from_slice(new.as_slice());
    }
    replaced
}
