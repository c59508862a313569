// What a user must know of the proxies and the recipients before funds go to them.

import { type Address, type Hex, erc20Abi, parseAbi } from "viem";
import { lossAt, lost, narrow, widen } from "../address.js";
import { type Asset, COIN, type Step, assetOf, sameHex } from "../bundle/steps.js";
import type { Overview, Safeguards } from "../chains/aggregator.js";
import { EvmChain } from "../chains/evm.js";
import type { Standing } from "../chains/native.js";
import type { Proxy } from "../chains/proxy.js";
import type { Context } from "../context.js";
import { LockstepError, isLockstepError } from "../errors.js";
import { proxyAbi } from "../generated/abi.js";
import type { ChainConfig } from "../network.js";
import type { Opening } from "../send/invocation.js";
import type { Warning } from "../types.js";

/** Refuses a network file whose proxy is not the one that the aggregator knows. */
export function checkProxy(config: ChainConfig, overview: Pick<Overview, "chains">): void {
  const kind = overview.chains.find(({ chain }) => chain === config.index)?.state.kind;
  const same =
    kind?.type === "Evm"
      ? config.proxy && sameHex(kind.value.proxy, config.proxy) && kind.value.chain_id === BigInt(config.chainId)
      : kind && kind.value.genesis === config.genesis;
  if (!same) {
    const message = `The aggregator does not know chain ${config.name} as the network file has it.`;
    throw new LockstepError("wrong-network", message);
  }
}

/** Refuses a chain that takes only forced exits. The proxy is asked too, so that the aggregator cannot hide a notice. */
export function checkOpen({ index, name }: ChainConfig, proxy: Standing, safeguards: Safeguards | undefined): void {
  const view = safeguards?.chains.find(({ chain }) => chain === index);
  const overdue = proxy.oldestLock !== 0 && proxy.now - proxy.oldestLock > proxy.freezeDelay;
  const closed = (why: string) => new LockstepError("closed", `Chain ${name} ${why}.`);
  if (proxy.frozen) throw closed("is frozen: funds can leave it only by an exit, which the command-line wallet makes");
  if (view?.retired_after !== undefined)
    throw closed("is retired: funds can leave it only by a forced exit, which the command-line wallet makes");
  if (overdue || proxy.noticedAt !== 0 || view?.under_notice) {
    throw closed("is under notice of a freeze: until its queue has caught up, only a forced exit works there");
  }
}

export function proxyWarnings(name: string, { version, now, keysUsableAt, keysLapseAt }: Standing): Warning[] {
  const warnings: Warning[] = [];
  if (keysUsableAt !== 0 && (keysLapseAt === 0 || now < keysLapseAt)) {
    const when = keysUsableAt > now ? `in ${Math.ceil((keysUsableAt - now) / 3600)} h` : "at any time";
    const message =
      `The proxy on chain ${name} has new keys waiting, which can take over ${when}. Funds that go in now may have ` +
      "no time to leave first, so go on only if you trust those keys.";
    warnings.push({ kind: "new-keys", message });
  }
  if (version === 1) {
    const message =
      `The proxy on chain ${name} is of version 1: it freezes without notice, and its announced keys never lapse. ` +
      "Once the network has added a new proxy, move your funds to that one.";
    warnings.push({ kind: "version-1", message });
  }
  return warnings;
}

/** Warnings about each proxy that a bundle pays into, or leaves a balance with. */
export async function keeperWarnings(context: Context, steps: Step[]): Promise<Warning[]> {
  const keepers = steps.filter((step) => step.do === "receive" || step.do === "put").map((x) => assetOf(x).chain);
  const found = [...new Set(keepers)].map(async (index): Promise<Warning[]> => {
    const chain = context.chain(index);
    try {
      return proxyWarnings(chain.config.name, await chain.standing());
    } catch (error) {
      if (!isLockstepError(error, "unreachable")) throw error;
      const message = `The proxy on chain ${chain.config.name} cannot be checked for waiting keys. ${error.message}`;
      return [{ kind: "unchecked", message }];
    }
  });
  return (await Promise.all(found)).flat();
}

/** Refuses an address that cannot own a token. Tells whether it is a contract. */
export async function checkRecipient(context: Context, to: Hex, { chain: index, token }: Asset): Promise<boolean> {
  const [chain, address] = [context.chain(index), narrow(to)];
  const loss = lossAt(context.network, chain.config, to, token);
  if (loss) throw lost(loss);
  if (!(chain instanceof EvmChain) || !address) return false;
  return chain.read(async (proxy) => {
    if (!(await proxy.node.isContract(address))) return false;
    const end = await deadEnd(proxy, address);
    if (end) throw lost(end);
    return true;
  });
}

/** What a contract is, if it plainly cannot move funds again. */
async function deadEnd(proxy: Proxy, contract: Address): Promise<string | undefined> {
  const { node } = proxy;
  const [executor, settings, supply, balance, unknown] = await Promise.all([
    proxy.view("executor"),
    node.tryView(contract, proxyAbi, "config"),
    node.tryView(contract, erc20Abi, "totalSupply"),
    node.tryView(contract, erc20Abi, "balanceOf", [contract]),
    node.tryView(contract, parseAbi(["function noContractHasThis() view returns (uint256)"]), "noContractHasThis"),
  ]);
  if (sameHex(contract, executor)) return "the proxy's executor";
  if (settings?.deployment === proxy.settings.deployment) return "a proxy of this network, or its desk";
  // A contract wallet may answer every call alike, so the answers count only if an unknown call gets none.
  return supply !== undefined && balance !== undefined && unknown === undefined ? "a token's contract" : undefined;
}

/** Who gets a step's funds in the end. A target that cannot take them fails its call, and leaves them to the fallback. */
function recipientOf(step: Step): Hex | undefined {
  if (step.do === "put") return step.to.exit;
  if (step.do === "pay" && step.amount !== 0n) return step.to;
  return step.do === "call" && step.amount !== 0n ? step.fallback : undefined;
}

/** A Substrate chain opens an account only for enough of its coin, or of an asset that it deems sufficient. */
async function accountWarnings(context: Context, to: Hex, asset: Asset): Promise<Warning[]> {
  const chain = context.chain(asset.chain);
  if ((await chain.funds(COIN, to)).balance !== 0n) return [];
  const message =
    `The recipient holds none of chain ${chain.config.name}'s coin, so it may have no account there. If this ` +
    "payment cannot open one, it is kept as a claim until the recipient has some.";
  return [{ kind: "absent-recipient", message }];
}

/** Checks every address that a bundle leaves funds with. */
export async function recipientWarnings(context: Context, steps: Step[], opening: Opening): Promise<Warning[]> {
  const origin = context.evm(opening.asset.chain);
  const found = steps.map(async (step): Promise<Warning[]> => {
    const [to, asset] = [recipientOf(step), assetOf(step)];
    // The sender is about to show that it can move funds on its own chain.
    if (!to || (sameHex(to, widen(opening.sender)) && asset.chain === opening.asset.chain)) return [];
    const isContract = await checkRecipient(context, to, asset);
    const [address, { name }] = [narrow(to), context.chain(asset.chain).config];
    if (!address) return step.do === "pay" ? accountWarnings(context, to, asset) : [];
    if (isContract) {
      const message = `${address} is a contract on chain ${name}. Go on only if it can move these funds again.`;
      return [{ kind: "contract-recipient", message }];
    }
    // A contract wallet's address on one chain may be nobody's on another.
    if (asset.chain === origin.config.index || !(await origin.read(({ node }) => node.isContract(address)))) return [];
    const message =
      `${address} is a contract on chain ${origin.config.name}, and nothing is there on chain ${name}. ` +
      "The funds are lost unless that wallet can be set up there at the same address.";
    return [{ kind: "absent-recipient", message }];
  });
  return (await Promise.all(found)).flat();
}
