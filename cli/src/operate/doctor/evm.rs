//! The checks that only an EVM chain needs. They pass over any other kind.

use super::{Report, aggregator::age, v1};
use alloy::{
    eips::BlockId,
    primitives::{Address, Bytes, TxKind, U256, aliases::U96, keccak256},
    providers::Provider,
    rpc::types::TransactionRequest,
};
use lockstep_client::{
    Result,
    native::{
        Block, Sender, Status,
        evm::{EvmChain, abi::Proxy, creation_code},
    },
    network::ChainConfig,
};

const ARTIFACT: &str = include_str!("../../../../contracts/artifacts/Proxy.bin");
/// A final block that is older than this many seconds shows a node, or a chain's finality, that has stalled.
const STALE: u64 = 3600;

fn connect(config: &ChainConfig) -> Option<EvmChain> {
    EvmChain::new(&config.rpc, config.chain_id?, Sender::Shared).ok()
}

/// Checks an endpoint's chain id, `finalized` tag and precompiles. `None` if it is of no use.
pub async fn check_endpoint(report: &mut Report, name: &str, config: &ChainConfig) -> Option<()> {
    let Some(chain) = connect(config) else { return Some(()) };
    report.need(
        chain.header(Block::Latest).await,
        name,
        "start it, or correct `rpc` and `chainId` in the network file",
    )?;
    let remedy = "use an endpoint that serves it: voters attest only to final blocks";
    let last = report.need(chain.header(Block::Final).await, &format!("{name} lacks the `finalized` tag"), remedy)?;
    let (finding, remedy) = (
        format!("{name} lacks the EIP-2537 precompiles"),
        "update that node; a chain that has not had the Prague fork cannot hold a proxy",
    );
    if !report.need(has_precompiles(&chain).await, &format!("{name} fails a call to the precompiles"), remedy)? {
        report.fail(&finding, remedy);
        return None;
    }
    report.ok(&format!("{name} has the right chain id, the `finalized` tag and the EIP-2537 precompiles"));
    if age(last.timestamp) > STALE {
        let finding = format!("{name}'s final block is {} s old", age(last.timestamp));
        report.warn(&finding, "let the node sync, and check the chain's finality and this machine's clock");
    }
    Some(())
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

async fn simulate(chain: &EvmChain, request: TransactionRequest) -> Result<Bytes> {
    let request = &request;
    chain.rpc(|provider| async move { provider.call(request.clone()).block(BlockId::latest()).await }).await
}

/// A call to an empty address succeeds too, so this looks at a sum and a pairing of points at infinity.
async fn has_precompiles(chain: &EvmChain) -> Result<bool> {
    let call = |address, length| {
        simulate(
            chain,
            TransactionRequest::default().to(Address::with_last_byte(address)).input(vec![0; length].into()),
        )
    };
    Ok(call(0x0c, 160).await?[..] == [0; 128] && call(0x0f, 384).await?[..] == U256::ONE.to_be_bytes::<32>())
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
    let twin = simulate(chain, request.from(creator).input(creation.into())).await?;

    let code_at = |address| chain.rpc(move |provider| async move { provider.get_code_at(address).await });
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
