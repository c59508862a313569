// Getting funds back from a proxy: claims, and invocations that nobody has taken up.

import { type Hex, encodeFunctionData } from "viem";
import { parseEvmAddress, widen } from "../address.js";
import { showAmount } from "../amount.js";
import { uint } from "../bundle/words.js";
import type { EvmChain } from "../chains/evm.js";
import type { Context } from "../context.js";
import { LockstepError } from "../errors.js";
import { Follower } from "../follow/follower.js";
import { proxyAbi } from "../generated/abi.js";
import { checkRecipient } from "../plan/caution.js";
import type { ClaimOptions, Reference, TokenLike, Wallet } from "../types.js";
import { mined, prepare, transact } from "./transact.js";

export async function claim(context: Context, which: TokenLike, wallet: Wallet, options: ClaimOptions): Promise<Hex> {
  const asset = context.asset(which);
  const [chain, to] = [context.evm(asset.chain), parseEvmAddress(options.to ?? wallet.address)];
  await checkRecipient(context, widen(to), asset);
  const funds = () => context.inspect(asset, widen(wallet.address));
  const { token, claimable } = await funds();
  if (claimable === 0n) throw new LockstepError("refused", `This account has no ${token.name} to claim.`);
  const amount = options.amount === undefined ? claimable : uint(options.amount, 256, "amount");
  if (amount > claimable) {
    throw new LockstepError("too-much", `You can claim at most ${showAmount(claimable, token)}.`, { most: claimable });
  }
  if (amount < claimable && (await chain.read((proxy) => proxy.version())) === 1) {
    throw new LockstepError("refused", "A proxy of version 1 pays only the whole claim.");
  }
  const data =
    amount === claimable
      ? encodeFunctionData({ abi: proxyAbi, functionName: "claim", args: [asset.token, to] })
      : encodeFunctionData({ abi: proxyAbi, functionName: "claimPart", args: [asset.token, to, amount] });
  return call(context, chain, wallet, data, async () => (await funds()).claimable < claimable, options.signal);
}

/** On a frozen proxy, where nothing can be revoked, it asks for the refund. */
export async function revoke(context: Context, reference: Reference, wallet: Wallet, signal?: AbortSignal) {
  const { invocation, revocableIn } = await new Follower(context, reference).look();
  if (!invocation) throw new LockstepError("refused", "No invocation of that is on an EVM chain.");
  if (revocableIn) {
    const message = `It can be revoked in ${revocableIn} more blocks, unless it is locked first.`;
    throw new LockstepError("refused", message, { reason: "RevokeTooEarly" });
  }
  const [chain, index] = [context.evm(invocation.chain), BigInt(invocation.index)];
  const { frozen } = await chain.read((proxy) => proxy.view("status"));
  const data = encodeFunctionData({ abi: proxyAbi, functionName: frozen ? "refund" : "revoke", args: [index] });
  const returned = async () => (await chain.read((proxy) => proxy.view("entry", [index]))).revoked;
  return call(context, chain, wallet, data, returned, signal);
}

async function call(
  context: Context,
  chain: EvmChain,
  wallet: Wallet,
  data: Hex,
  worked: () => Promise<boolean>,
  signal?: AbortSignal,
): Promise<Hex> {
  const prepared = await prepare(context, chain, { from: wallet.address, to: chain.config.proxy, data });
  signal?.throwIfAborted();
  const hash = await transact(chain, wallet, prepared);
  await mined(context, chain, prepared, hash, worked, signal);
  return hash;
}
