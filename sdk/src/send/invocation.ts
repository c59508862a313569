// A bundle as the transaction that invokes it.

import { type Address, type Hex, concat, encodeFunctionData, erc20Abi, pad } from "viem";
import { narrow } from "../address.js";
import { type Asset, COIN, type SignedBundle, sameHex } from "../bundle/steps.js";
import { payloadsOf, termsOf } from "../bundle/terms.js";
import type { Call } from "../chains/node.js";
import { LockstepError } from "../errors.js";
import { proxyAbi } from "../generated/abi.js";

/** An ERC-2612 signature. A deadline of 0 stands for none. */
export interface Permit {
  deadline: bigint;
  v: number;
  r: Hex;
  s: Hex;
}

const NO_PERMIT: Permit = { deadline: 0n, v: 0, r: pad("0x"), s: pad("0x") };

/** What a bundle's first step says: who pays in what. */
export interface Opening {
  sender: Address;
  asset: Asset;
  amount: bigint;
  /** The part of the transaction's value that is not the fee. */
  coin: bigint;
}

export function openingOf({ bundle }: SignedBundle): Opening {
  const [first] = bundle.steps;
  const sender = first?.do === "receive" ? narrow(first.sender) : undefined;
  if (first?.do !== "receive" || !sender) {
    const message = "The bundle must start with a receive from an EVM address. A receive of nothing will do.";
    throw new LockstepError("input", message);
  }
  const { asset, amount } = first;
  return { sender, asset, amount, coin: sameHex(asset.token, COIN) ? amount : 0n };
}

/** The value is just the fee and a native amount, so nothing more can be taken for a fee. */
export function invocationCall(
  signed: SignedBundle,
  { proxy, version, fee, permit = NO_PERMIT }: { proxy: Address; version: number; fee: bigint; permit?: Permit },
): Call {
  const { sender, asset, amount, coin } = openingOf(signed);
  const request = {
    token: asset.token,
    amount,
    expiry: signed.bundle.expiry,
    steps: termsOf(signed.bundle).slice(1),
    payloads: payloadsOf(signed.bundle.steps),
    signatures: concat(["0x", ...signed.signatures]),
    lock: false,
  };
  const data =
    version === 1
      ? encodeFunctionData({ abi: proxyAbi, functionName: "invoke", args: [request] })
      : encodeFunctionData({ abi: proxyAbi, functionName: "invokePaying", args: [request, fee, permit] });
  return { from: sender, to: proxy, data, value: fee + coin };
}

export const approvalCall = ({ sender, asset }: Opening, proxy: Address, amount: bigint): Call => ({
  from: sender,
  to: asset.token,
  data: encodeFunctionData({ abi: erc20Abi, functionName: "approve", args: [proxy, amount] }),
});
